#include "tdsim/checkpoint/making.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

#include "tdsim/checkpoint/lookout.hpp"
#include "tdsim/support/quantities.hpp"
#include "writer.hpp"

namespace tdsim::checkpoint {
namespace {

class Maker final : public logical::Watcher {
 public:
  Maker(const timediv::Job& job, const guest::Command& command, Writer& writer, const Spots& spots)
      : job_(job),
        spots_(spots),
        writer_(writer),
        process_(command, writer, guest::Rewindable::yes),
        lookout_(spots.places, process_, writer),
        gears_(process_, job.method.engine, {spots.places.empty() ? nullptr : this}),
        tables_(job.machine),
        warmer_(tables_) {
    for (const Address place : lookout_.addresses()) places.add(place);
    has_arrived_ = places.contains(process_.hart().pc);
  }

  timediv::Result run() {
    constexpr uint64_t stride = 20'000'000;
    for (InstructionCount due = next_due(InstructionCount(0)); !process_.has_ended();) {
      const InstructionCount position = process_.position();
      if ((std::exchange(has_arrived_, false) || position == due) && position >= job_.begin) add();
      if (position == due) due = next_due(position + 1);
      if (position >= job_.limit) break;
      const InstructionCount end = std::min({due, job_.limit, position + stride});
      const bool is_past_all = spots_.places.empty() && due == InstructionCount::never();
      is_past_all ? gears_.run_functional(end) : gears_.run_logical(end, warmer_);
      job_.on_progress({process_.position().value()});
    }
    lookout_.insist();
    if (writer_.count() == 0) complain();
    timediv::Result result{.detail = machine::Detail::functional, .ending = process_.ending()};
    result.counters["instructions"] = process_.position().value();
    return result;
  }

 private:
  bool arrive(const isa::Hart& hart) override { return has_arrived_ = hart.executed >= job_.begin; }

  void leave_kernel(const isa::Hart& /*hart*/) override {
    if (!lookout_.addresses().empty() || !lookout_.look()) return;
    for (const Address place : lookout_.addresses()) places.add(place);
  }

  InstructionCount next_due(InstructionCount earliest) const {
    if (spots_.every) {
      const uint64_t done = earliest > job_.begin ? (earliest - job_.begin - 1) / *spots_.every : 0;
      return job_.begin + (done + 1) * *spots_.every;
    }
    const auto next = std::ranges::lower_bound(spots_.positions, earliest, std::less());
    return next == spots_.positions.end() ? InstructionCount::never() : *next;
  }

  void add() {
    if (writer_.count() == most_checkpoints) {
      throw Error("a store holds at most {} checkpoints, and keeps those so far; ask for fewer, or give --max",
                  format_grouped(most_checkpoints));
    }
    writer_.add(process_, tables_, warmer_.history());
  }

  [[noreturn]] void complain() const {
    const std::optional<guest::Ending>& ending = process_.ending();
    const std::string cause = ending && !ending->cause.empty() ? ", when it was killed by " + ending->cause : "";
    const std::string length = format_grouped(process_.position().value()) + " instructions" + cause;
    if (spots_.places.empty())
      throw Error("the run is over after {}, with no checkpoint; give a smaller --every", length);
    throw Error("the guest did not come to {} in {}; give a place that it reaches", fmt::join(spots_.places, " or "),
                length);
  }

  const timediv::Job& job_;
  const Spots& spots_;
  Writer& writer_;
  guest::Process process_;
  Lookout lookout_;
  logical::FastGears gears_;
  tables::Tables tables_;
  logical::Warmer warmer_;
  bool has_arrived_ = false;
};

}  // namespace

timediv::Result make_store(const timediv::Job& job, const std::filesystem::path& directory, Heading heading,
                           const Spots& spots, std::string note) {
  const guest::Command command = heading.command;
  Writer writer(directory, std::move(heading), job.surroundings);
  timediv::Result result = std::make_unique<Maker>(job, command, writer, spots)->run();
  writer.finish(InstructionCount(result.counters["instructions"]), std::move(note));
  return result;
}

}  // namespace tdsim::checkpoint
