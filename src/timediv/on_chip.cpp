#include "on_chip.hpp"

#include <algorithm>
#include <vector>

#include "alone.hpp"
#include "region_finder.hpp"
#include "tdsim/core/chip.hpp"

namespace tdsim::timediv {
namespace {

using PerCore = std::vector<machine::Counters>;

void add(PerCore& sums, const PerCore& more) {
  for (size_t core = 0; core < more.size(); ++core) sums[core] += more[core];
}

/// All cores count the same cycles.
machine::Counters total_of(const PerCore& cores) {
  machine::Counters total;
  for (const machine::Counters& core : cores) total += core;
  total["cycles"] = cores.front()["cycles"];
  return total;
}

}  // namespace

void stop_before_chip(const Job& job, guest::Process& process) {
  if (job.machine.core.count > 1) process.stop_at_threads(job.begin);
}

bool has_stopped_before_chip(const Job& job, const guest::Process& process) {
  return job.machine.core.count > 1 && process.has_threads() && process.position() < job.limit;
}

void add_idle_cores(const Job& job, Result& result) {
  if (job.machine.core.count == 1) return;
  machine::Counters idle;
  idle["cycles"] = result.counters["cycles"];
  idle["idle"] = idle["cycles"] * job.machine.core.commit_width;
  result.cores.assign(job.machine.core.count, idle);
  result.cores.front() = result.counters;
  result.counters = total_of(result.cores);
}

void finish_on_chip(const Job& job, guest::Process& process, tables::Tables& tables, Result& result) {
  const InstructionCount begin = process.position();
  core::Chip chip(job.machine, process, tables);
  add(result.cores,
      chip.run_until(job.limit, [&](InstructionCount position) { report_alone(job, {position - job.begin}); }));
  result.counters = total_of(result.cores);
  result.undivided_instructions = process.position() - begin;
  result.ending = process.ending();
}

Result run_regions_on_chip(const Job& job, guest::Host& host) {
  guest::Process process(job.command, host);
  process.stop_at_markers();
  logical::FastGears gears(process, job.method.engine);
  tables::Tables tables(job.machine);
  core::Chip chip(job.machine, process, tables);

  RegionFinder finder;
  const PerCore nothing(job.machine.core.count);
  Result result{.cores = nothing, .rework = {.intervals = 1}};
  PerCore unconfirmed = nothing;  // Of a region that a marker may yet take back.
  while (!process.has_ended() && finder.measured() < job.limit.value()) {
    const InstructionCount position = process.position();
    const InstructionCount measured(finder.measured() + (position - finder.began()));  // As --skip and --max count.
    if (!finder.is_measuring() || measured >= job.limit) {
      run_functional_alone(job, process, gears, InstructionCount::never());
    } else if (measured < job.begin) {
      run_functional_alone(job, process, gears, position + (job.begin - measured));
    } else {
      const InstructionCount limit =
          job.limit == InstructionCount::never() ? job.limit : position + (job.limit - measured);
      add(unconfirmed, chip.run_until(limit, [&](InstructionCount now) {
        report_alone(job, {measured - job.begin + (now - position)});
      }));
    }

    const size_t regions = finder.regions().size();
    if (const std::optional<guest::Marker> marker = process.pass_marker()) finder.take(*marker, process.position());
    if (process.has_ended()) finder.end(process.position());
    if (finder.regions().size() != regions) add(result.cores, unconfirmed);
    if (!finder.is_measuring() || finder.began() == process.position()) unconfirmed = nothing;
  }
  finder.conclude(process);
  result.counters = total_of(result.cores);
  result.undivided_instructions = result.counters["instructions"];
  result.ending = process.ending();
  result.regions = finder.regions().size();
  return result;
}

}  // namespace tdsim::timediv
