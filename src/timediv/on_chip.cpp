#include "on_chip.hpp"

#include <algorithm>
#include <vector>

#include "alone.hpp"
#include "chip_run.hpp"
#include "survey.hpp"

namespace tdsim::timediv {
namespace {

void add(PerCore& sums, const PerCore& more) {
  for (size_t core = 0; core < more.size(); ++core) sums[core] += more[core];
}

void run_to_end(const Job& job, guest::Process& process, ChipRun& chip, ChipAccount& account) {
  const auto report = [&job](InstructionCount position) { report_alone(job, {position - job.begin}); };
  while (true) {
    const PerCore more = chip.run_until(job.limit, account.chronicle, report);
    add(account.cores, more);
    account.chronicle.dumps.add(total_of(more), chip.markers());
    if (process.has_ended() || process.position() >= job.limit) return;
    chip.pass_stop(account);
  }
}

void run_regions(const Job& job, guest::Process& process, ChipRun& chip, ChipAccount& account) {
  process.stop_at_markers();
  logical::FastGears gears(process, job.method.engine);
  RegionFinder& finder = account.finder;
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
      const PerCore more = chip.run_until(limit, account.unconfirmed_chronicle, [&](InstructionCount now) {
        report_alone(job, {measured - job.begin + (now - position)});
      });
      add(account.unconfirmed, more);
      account.unconfirmed_chronicle.dumps.add(total_of(more));
    }

    const size_t regions = finder.regions().size();
    const std::optional<guest::Marker> marker = process.pass_marker();
    if (marker) finder.take(*marker, process.position());
    if (process.has_ended()) finder.end(process.position());
    if (finder.regions().size() != regions) {
      add(account.cores, account.unconfirmed);
      account.chronicle.add(account.unconfirmed_chronicle);
    }
    if (marker) account.chronicle.dumps.add(*marker);
    if (!finder.is_measuring() || finder.began() == process.position()) {
      account.unconfirmed = PerCore(job.machine.core.count);
      account.unconfirmed_chronicle = {};
    }
    chip.pass_stop(account);
  }
  finder.conclude(process);
}

/// Fills in all of the result that does not tell of the host.
void go_on(const Job& job, guest::Process& process, ChipRun& chip, ChipAccount account, Result& result) {
  job.roi ? run_regions(job, process, chip, account) : run_to_end(job, process, chip, account);
  result.cores = account.cores;
  result.counters = total_of(result.cores);
  result.chronicle = account.chronicle;
  result.rework = account.rework;
  result.conduct = process.conduct();
  result.undivided_instructions += job.roi ? result.counters["instructions"] : process.position() - account.began;
  result.ending = process.ending();
  if (job.roi) result.regions = account.finder.regions().size();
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
  ChipRun chip(job, process, tables);
  go_on(job, process, chip,
        {.cores = result.cores, .rework = result.rework, .began = process.position(), .chronicle = result.chronicle},
        result);
}

Result run_regions_on_chip(const Job& job, guest::Host& host, guest::Host& real_host) {
  const InstructionCount first = job.warming_before != 0 ? find_first_measured(job, host) : InstructionCount::never();
  guest::Process process(job.command, host, guest::Rewindable::yes);
  tables::Tables tables(job.machine);
  job.warm(tables);
  const PerCore nothing(job.machine.core.count);
  ChipAccount account{.cores = nothing, .rework = {.intervals = 1}, .unconfirmed = nothing};
  if (first != InstructionCount::never()) {
    logical::FastGears gears(process, job.method.engine);
    logical::Warmer warmer(tables);
    run_to_regions(job, process, gears, warmer, first, account.finder, account.chronicle.dumps);
  }
  ChipRun chip(job, process, tables);
  Result result;
  go_on(job, process, chip, std::move(account), result);
  result.atlas = job.atlas_of(process, real_host);
  return result;
}

Result resume_on_chip(Job job, const Milestone& milestone) {
  const auto state = std::make_shared<const ChipState>(ChipState::in(milestone));
  keep_transcript(job, state);
  const std::unique_ptr<guest::Host> host = job.make_host(job.surroundings);
  guest::Process process(job.command, *host, guest::Rewindable::yes);
  tables::Tables tables(job.machine);
  milestone.state.whole().copy_tables_to(tables);
  ChipRun chip(job, process, tables, state->tables);
  Result result{.resumed_instructions = milestone.counters["instructions"]};
  go_on(job, process, chip, state->account, result);
  result.atlas = job.atlas_of(process, *host);
  return result;
}

}  // namespace tdsim::timediv
