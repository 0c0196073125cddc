#include "survey.hpp"

#include <algorithm>

#include "alone.hpp"
#include "tdsim/guest/internal/cycle_clock.hpp"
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

void take_regions(const std::vector<Interval>& regions, Survey& found) {
  Job& job = found.job;
  found.regions = regions.size();
  const std::vector<InstructionCount> edges = edges_between(regions, job.begin.value(), job.limit.value());
  for (size_t edge = 0; edge < edges.size(); edge += 2) found.course.measured.push_back({edges[edge], edges[edge + 1]});
  job.roi = false;
  job.begin = edges.empty() ? job.departure.position : edges.front();
  job.limit = edges.empty() ? job.departure.position : edges.back();
  if (!edges.empty()) job.gaps.edges.assign(edges.begin() + 1, edges.end() - 1);
}

void take_visits(const logical::Visits& visits, Survey& found) {
  const std::vector<InstructionCount>& edges = found.job.region_edges = visits.edges();
  Result::Visited& visited = found.visited.emplace(Result::Visited());
  for (const Interval& part : found.course.measured) {
    visited.visits += visits.begun_before(part.end) - visits.begun_before(part.begin);
    const auto passed = static_cast<size_t>(std::ranges::upper_bound(edges, part.begin) - edges.begin());
    for (size_t edge = passed - passed % 2; edge < edges.size() && edges[edge] < part.end; edge += 2)
      visited.instructions += std::min(edges[edge + 1], part.end) - std::max(edges[edge], part.begin);
  }
}

}  // namespace

Survey survey(const Job& job, guest::Host& host, JournalStore& journal) {
  guest::JournalWriter writer(host, std::bind_front(&JournalStore::append, &journal));
  guest::Process process(job.command, writer);
  std::optional<logical::VisitWatcher> watcher;
  if (job.region) watcher.emplace(job.region->code, process);
  logical::FastGears gears(process, job.method.engine, {watcher ? &*watcher : nullptr});
  process.stop_at_markers();
  if (job.machine.core.count > 1) process.stop_at_threads(InstructionCount(0));

  Survey found{job};
  Course& course = found.course;
  RegionFinder finder;
  guest::CycleClock clock;
  std::vector<std::pair<InstructionCount, guest::Marker>> dumps;
  const InstructionCount end = job.roi ? InstructionCount::never() : job.limit;
  while (!process.has_ended() && process.position() < end && finder.measured() < job.limit.value()) {
    const bool is_untimed = job.command.clock_mhz != 0 && clock.timed_after == InstructionCount::never();
    const InstructionCount timed_after = is_untimed ? finder.position_of(job.begin.value()) : InstructionCount::never();
    if (timed_after == process.position()) {
      clock.timed_after = timed_after;
      process.follow_clock(clock);
      if (process.depends_on_time()) return {.needs_core_from = timed_after};
      continue;
    }
    const InstructionCount stride_ends((process.position().value() / stride_alone + 1) * stride_alone);
    run_functional_alone(job, process, gears, std::min({end, stride_ends, timed_after}));
    if (process.awaits_reading()) return {.needs_core_from = clock.timed_after};
    if (course.threads_from == InstructionCount::never() && job.machine.core.count > 1 && process.has_threads()) {
      course.threads_from = process.position();
      process.stop_at_threads(InstructionCount::never());
    }
    if (const std::optional<guest::Marker> marker = process.pass_marker()) {
      if (job.roi) finder.take(*marker, process.position());
      if (job.roi && guest::is_about_statistics(*marker)) dumps.emplace_back(process.position(), *marker);
      const Address place = process.hart().pc - 4;  // Unless another thread has the hart by now.
      if (uint32_t word = 0; process.memory().fetch(place, word) && guest::marker_in(word) == marker)
        course.markers[place] = *marker;
    }
    if (process.position() == stride_ends) course.atlas.update(process.memory(), host);
  }
  course.atlas.update(process.memory(), host);
  found.conduct = process.conduct();
  course.length = process.position();
  course.fingerprint = mix(writer.fingerprint(), course.length.value());
  found.ending = process.ending();
  course.is_whole = found.ending.has_value();
  if (job.roi) {
    finder.conclude(process);
    take_regions(finder.regions(), found);
    for (const auto& [position, marker] : dumps) {
      if (position < found.job.begin) found.dumps_before.add(marker);
      if (position >= found.job.limit) found.dumps_after.add(marker);
    }
  } else if (job.begin < course.length) {
    course.measured.push_back({job.begin, course.length});
  }
  if (watcher) {
    watcher->visits.conclude(course.length);
    take_visits(watcher->visits, found);
  }
  return found;
}

InstructionCount find_first_measured(const Job& job, guest::Host& host) {
  guest::Process process(job.command, host);
  logical::FastGears gears(process, job.method.engine);
  process.stop_at_markers();
  RegionFinder finder;
  while (!process.has_ended() && process.position() != finder.position_of(job.begin.value())) {
    run_functional_alone(job, process, gears, finder.position_of(job.begin.value()));
    if (const std::optional<guest::Marker> marker = process.pass_marker()) finder.take(*marker, process.position());
  }
  return process.has_ended() ? InstructionCount::never() : process.position();
}

void run_to_regions(const Job& job, guest::Process& process, logical::FastGears& gears, logical::Warmer& warmer,
                    InstructionCount first, RegionFinder& finder, Dumps& dumps) {
  process.stop_at_markers();
  while (process.position() < first && !process.has_ended()) {
    run_unmeasured(job, process, gears, warmer, first - std::min(job.warming_before, first.value()), first);
    if (const std::optional<guest::Marker> marker = process.pass_marker()) {
      finder.take(*marker, process.position());
      dumps.add(*marker);
    }
  }
  process.stop_at_markers(false);
}

}  // namespace tdsim::timediv
