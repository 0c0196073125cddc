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
  if (job.machine.core.count > 1) process.stop_at_threads(InstructionCount(0));

  Survey found{job};
  Course& course = found.course;
  RegionFinder finder;
  const InstructionCount end = job.roi ? InstructionCount::never() : job.limit;
  while (!process.has_ended() && process.position() < end && finder.measured() < job.limit.value()) {
    const InstructionCount stride_ends((process.position().value() / stride_alone + 1) * stride_alone);
    run_functional_alone(job, process, gears, std::min(end, stride_ends));
    if (course.threads_from == InstructionCount::never() && job.machine.core.count > 1 && process.has_threads()) {
      course.threads_from = process.position();
      process.stop_at_threads(InstructionCount::never());
    }
    if (const std::optional<guest::Marker> marker = process.pass_marker()) {
      if (job.roi) finder.take(*marker, process.position());
      const Address place = process.hart().pc - 4;  // Unless another thread has the hart by now.
      if (uint32_t word = 0; process.memory().fetch(place, word) && guest::marker_in(word) == marker)
        course.markers[place] = *marker;
    }
    if (process.position() == stride_ends) course.atlas.update(process.memory(), *host);
  }
  course.atlas.update(process.memory(), *host);
  course.length = process.position();
  course.fingerprint = mix(writer.fingerprint(), course.length.value());
  found.ending = process.ending();
  course.is_whole = found.ending.has_value();
  if (!job.roi) {
    if (job.begin < course.length) course.measured.push_back({job.begin, course.length});
    return found;
  }

  finder.conclude(process);
  found.regions = finder.regions().size();
  const std::vector<InstructionCount> edges = edges_between(finder.regions(), job.begin.value(), job.limit.value());
  for (size_t edge = 0; edge < edges.size(); edge += 2) course.measured.push_back({edges[edge], edges[edge + 1]});
  found.job.roi = false;
  found.job.begin = edges.empty() ? InstructionCount(0) : edges.front();
  found.job.limit = edges.empty() ? InstructionCount(0) : edges.back();
  if (!edges.empty()) found.job.gaps.edges.assign(edges.begin() + 1, edges.end() - 1);
  return found;
}

}  // namespace tdsim::timediv
