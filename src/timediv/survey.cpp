#include "survey.hpp"

#include <algorithm>

#include "alone.hpp"
#include "region_finder.hpp"
#include "tdsim/guest/journal.hpp"

namespace tdsim::timediv {
namespace {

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
    run_functional_alone(job, process, gears, InstructionCount::never());
    if (const std::optional<guest::Marker> marker = process.pass_marker()) finder.take(*marker, process.position());
  }
  finder.conclude(process);

  Survey found{job, finder.regions().size(), process.ending()};
  const std::vector<InstructionCount> edges = edges_between(finder.regions(), job.begin.value(), job.limit.value());
  found.job.roi = false;
  found.job.begin = edges.empty() ? InstructionCount(0) : edges.front();
  found.job.limit = edges.empty() ? InstructionCount(0) : edges.back();
  if (!edges.empty()) found.job.gaps.edges.assign(edges.begin() + 1, edges.end() - 1);
  return found;
}

}  // namespace tdsim::timediv
