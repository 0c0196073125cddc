#include "survey.hpp"

#include <algorithm>
#include <utility>

#include "tdsim/guest/journal.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/timediv/policy.hpp"

namespace tdsim::timediv {
namespace {

/// Turns markers into regions, by the table in docs/guests.md.
class RegionFinder {
 public:
  void take(guest::Marker marker, InstructionCount position) {
    using enum guest::Marker;
    switch (marker) {
      case work_begin:
        if (depth_++ == 0 && state_ != State::open) begin(position, State::open);
        return;
      case work_end:
        depth_ -= depth_ > 0 ? 1 : 0;
        if (depth_ == 0) end(position);
        return;
      case reset: return begin(position, State::open);
      case dump:
      case dump_and_reset:
        if (state_ == State::after_dump) state_ = State::open;
        end(position);
        return begin(position, State::after_dump);
      case exit: return end(position);
      case checkpoint: return;
    }
  }

  void end(InstructionCount position) {
    if (std::exchange(state_, State::closed) != State::open) return;
    regions_.push_back({begin_, position});
    measured_ += position - begin_;
  }

  /// In the regions that have ended, which no marker can take back.
  uint64_t measured() const { return measured_; }
  const std::vector<Interval>& regions() const { return regions_; }

 private:
  /// What follows a dump counts only if another dump ends it.
  enum class State : uint8_t { closed, open, after_dump };

  void begin(InstructionCount position, State state) {
    begin_ = position;
    state_ = state;
  }

  std::vector<Interval> regions_;
  uint64_t measured_ = 0;
  State state_ = State::closed;
  InstructionCount begin_;
  uint64_t depth_ = 0;
};

/// The edges of what is left of the regions between two counts of measured instructions.
std::vector<InstructionCount> edges_between(const std::vector<Interval>& regions, uint64_t first, uint64_t last) {
  std::vector<InstructionCount> edges;
  uint64_t before = 0;
  for (const auto& [begin, end] : regions) {
    const uint64_t after = before + (end - begin);
    const InstructionCount from = begin + (std::clamp(first, before, after) - before);
    const InstructionCount to = begin + (std::clamp(last, before, after) - before);
    before = after;
    if (from == to) continue;
    !edges.empty() && edges.back() == from ? edges.pop_back() : edges.push_back(from);
    edges.push_back(to);
  }
  return edges;
}

}  // namespace

Survey survey(const Job& job, JournalStore& journal) {
  const std::unique_ptr<guest::Host> host = guest::make_local_host(job.surroundings);
  guest::JournalWriter writer(*host, std::bind_front(&JournalStore::append, &journal));
  guest::Process process(job.command, writer);
  logical::FastGears gears(process, job.method.engine);
  process.stop_at_markers();

  RegionFinder finder;
  while (!process.has_ended() && finder.measured() < job.limit.value()) {
    gears.run_functional(InstructionCount::never());
    if (const std::optional<guest::Marker> marker = process.pass_marker()) finder.take(*marker, process.position());
  }
  finder.end(process.position());
  if (finder.regions().empty()) {
    const std::optional<guest::Ending>& ending = process.ending();
    throw Error("the guest {} before it began a region of interest; mark one with tdsim/roi.h, or leave out --roi",
                ending && !ending->cause.empty() ? "was killed by " + ending->cause : "ended");
  }

  Survey found{job, finder.regions().size(), process.ending()};
  const std::vector<InstructionCount> edges = edges_between(finder.regions(), job.begin.value(), job.limit.value());
  found.job.roi = false;
  found.job.begin = edges.empty() ? InstructionCount(0) : edges.front();
  found.job.limit = edges.empty() ? InstructionCount(0) : edges.back();
  if (!edges.empty()) found.job.gaps.edges.assign(edges.begin() + 1, edges.end() - 1);
  return found;
}

}  // namespace tdsim::timediv
