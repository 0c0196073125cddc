#include <fmt/format.h>

#include "figures.hpp"
#include "tdsim/report/report.hpp"
#include "tdsim/support/quantities.hpp"
#include "tdsim/tables/tables.hpp"

namespace tdsim::report {
namespace {

std::string percent(uint64_t part, uint64_t whole) { return fmt::format("{:.2f}%", 100 * ratio(part, whole)); }

std::string headline(const job::Result& result) {
  const uint64_t instructions = result.counters["instructions"];
  const uint64_t cycles = result.counters["cycles"];
  std::string line = format_grouped(instructions) + " instructions";
  if (result.estimate && result.estimate->counters) {
    line += fmt::format(" in an estimated {} cycles ±{} (95%), IPC {:.3f}", format_grouped(cycles),
                        percent(result.estimate->cycles_high - cycles, cycles), ratio(instructions, cycles));
  } else if (result.mode == machine::Mode::detailed) {
    line += fmt::format(" in {} cycles, IPC {:.3f}", format_grouped(cycles), ratio(instructions, cycles));
  }
  if (result.regions) line += fmt::format("; regions of interest: {}", format_grouped(*result.regions));
  return result.exit_status ? line : line + "; stopped at --max";
}

std::string rates(const RunRecord& run) {
  namespace of = tables::counters_of;
  const machine::Counters& counters = run.result.counters;
  std::string line = "misses:";
  for (const auto& [name, cache] : {std::pair{"L1I", of::l1i},
                                    {"L1D", of::l1d},
                                    {"L2", of::l2},
                                    {"L3", of::l3},
                                    {"ITLB", of::itlb},
                                    {"DTLB", of::dtlb}}) {
    if (machine::has(run.spec.machine, machine::counter_list[cache.misses.index()].part))
      line += fmt::format(" {} {},", name, percent(counters[cache.misses], counters[cache.accesses]));
  }
  line.back() = ';';
  return line +
         " branches mispredicted: " + percent(counters["predictor.mispredictions"], counters["predictor.branches"]);
}

std::string cycles_by_cause(const RunRecord& run) {
  std::string line = "cycles:";
  for (const auto& [name, description, cycles] : cpi_stack(run)) {
    const double share = 100 * ratio(cycles, run.result.counters["cycles"]);
    if (share >= 0.5) line += fmt::format(" {} {:.0f}%,", name, share);
  }
  line.pop_back();
  return line;
}

std::string slots_by_outcome(const machine::Counters& counters) {
  const uint64_t slots = counters["topdown.retiring"] + counters["topdown.bad_speculation"] +
                         counters["topdown.frontend_bound"] + counters["topdown.backend_bound"];
  const auto share = [&](machine::Counter counter) { return 100 * ratio(counters[counter], slots); };
  return fmt::format(
      "top-down: retiring {:.0f}%, bad speculation {:.0f}%, front end {:.0f}%, memory {:.0f}%, core {:.0f}%",
      share("topdown.retiring"), share("topdown.bad_speculation"), share("topdown.frontend_bound"),
      share("topdown.memory_bound"), share("topdown.core_bound"));
}

std::string region_line(const job::Result& result, const job::Result::Visited& visited) {
  std::string line = fmt::format("the region: {} visits, {} instructions", format_grouped(visited.visits),
                                 format_grouped(visited.instructions));
  const uint64_t cycles = result.counters["region.cycles"];
  if (cycles == 0 || result.estimate) return line;
  return line + fmt::format(" in {} cycles, IPC {:.3f}", format_grouped(cycles), ratio(visited.instructions, cycles));
}

std::string machine_line(const RunRecord& run) {
  const machine::Core& core = run.spec.machine.core;
  const uint64_t little = run.spec.machine.little.count;
  const std::string cores = little != 0       ? fmt::format("{} big and {} little cores", core.count - little, little)
                            : core.count == 1 ? "1 core"
                                              : fmt::format("{} cores", core.count);
  const std::string line = fmt::format("machine: {}; {} at {} MHz", run.machine_name, cores, core.clock_mhz);
  return run.machine_name == "classic" ? line + ", of the 1990s (--machine modern is one of today's)" : line;
}

std::optional<std::string> clock_caveat(const RunRecord& run) {
  const job::Result& result = run.result;
  if (!result.guest_events.has_read_clock) return std::nullopt;
  if (result.clock == job::GuestClock::cycles) {
    if (run.spec.skip == 0 && !run.spec.roi && run.spec.start.name.empty()) return std::nullopt;
    return "the guest read a clock, which counted one cycle for each instruction before measuring began";
  }
  if (run.spec.clock == job::GuestClock::cycles_on_chip)
    return "the guest read a clock, which in a run begun by an earlier release counts cycles only among several "
           "threads";
  return fmt::format(
      "the guest read a clock, which counted instructions, so the times that it reports are not this machine's; {} "
      "gives those",
      run.policy == "exact" ? "`tdsim run --clock cycles`" : "`tdsim run --clock cycles` with --policy exact");
}

}  // namespace

std::vector<std::string> caveats(const RunRecord& run) {
  const job::Result& result = run.result;
  std::vector<std::string> lines;
  if (std::optional<std::string> line = clock_caveat(run)) lines.push_back(std::move(*line));
  if (run.mixes_models)
    lines.emplace_back(
        "two releases with different models each timed a part of this run, so it is not exact for either");
  if (result.guest_events.has_passed_m5_exit)
    lines.emplace_back("the guest went on past an m5_exit; --stop-at-m5-exit ends the run there, as gem5 does");
  return lines;
}

std::vector<std::string> summary(const RunRecord& run) {
  const job::Result& result = run.result;
  const uint64_t instructions = result.counters["instructions"];
  std::vector<std::string> lines{headline(result)};
  if (result.visited) lines.push_back(region_line(result, *result.visited));
  const bool is_sampled = result.estimate && result.estimate->counters;
  if (result.estimate) lines.insert(lines.end(), result.estimate->notes.begin(), result.estimate->notes.end());
  if (is_sampled) {
    lines.push_back(fmt::format("in detail: {} of {} {}, and {:.2f}% of instructions",
                                format_grouped(result.estimate->detailed_units), format_grouped(result.estimate->units),
                                result.estimate->unit_name, 100 * result.estimate->detailed_fraction()));
  }
  if (result.mode != machine::Mode::functional && !run.machine_name.empty()) lines.push_back(machine_line(run));
  if (result.mode != machine::Mode::functional) lines.push_back(rates(run));
  if (result.counters["cycles"] != 0) lines.push_back(cycles_by_cause(run));
  if (result.counters["topdown.retiring"] != 0) lines.push_back(slots_by_outcome(result.counters));

  std::string time =
      fmt::format("{:.2f} s, {:.1f} MIPS", run.wall.count(),
                  static_cast<double>(instructions - result.resumed_instructions) / run.wall.count() / 1e6);
  if (result.ranks.size() > 1 && result.mode == machine::Mode::detailed) {
    if (!is_sampled)
      lines.push_back(
          fmt::format("intervals: {} on {} ranks, {} failed verification, {} of instructions simulated again",
                      result.repair_stats.intervals, result.ranks.size(), result.repair_stats.failed_intervals,
                      percent(result.repair_stats.reexecuted_instructions, instructions)));
    if (result.undivided_instructions != 0) {
      lines.push_back(fmt::format("{} of instructions ran on one rank alone, since {} cannot be divided",
                                  percent(result.undivided_instructions, instructions),
                                  run.spec.machine.core.count > 1 ? "a run on several cores"
                                                                  : "a stretch in which the guest watches the cycles"));
    }
    time += fmt::format("; projected with a core for each rank: {:.2f} s", result.projected.count());
  }
  std::ranges::move(caveats(run), std::back_inserter(lines));
  lines.push_back(time);
  return lines;
}

}  // namespace tdsim::report
