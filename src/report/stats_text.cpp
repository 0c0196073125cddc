#include <fmt/core.h>

#include <string_view>

#include "figures.hpp"
#include "tdsim/report/report.hpp"

namespace tdsim::report {

std::string stats_text(const Run& run) {
  std::string text = "\n---------- Begin Simulation Statistics ----------\n";
  const auto add = [&text](std::string_view name, const std::string& value, std::string_view description,
                           std::string_view unit) {
    text += fmt::format("{:<48} {:>20}  # {} ({})\n", name, value, description, unit);
  };
  const auto real = [](double value) { return fmt::format("{:.6f}", value); };

  const uint64_t instructions = run.result.counters["instructions"];
  const uint64_t cycles = run.result.counters["cycles"];
  const bool is_timed = run.result.detail == machine::Detail::detailed;
  if (is_timed)
    add("simSeconds", fmt::format("{:.9f}", ratio(cycles, run.job.machine.core.clock_mhz * 1'000'000)),
        "Time simulated", "Second");
  add("simInsts", std::to_string(instructions), "Instructions committed", "Count");
  add("hostSeconds", real(run.wall.count()), "Wall time of the run", "Second");
  add("hostInstRate", fmt::format("{:.0f}", static_cast<double>(instructions) / run.wall.count()),
      "Instructions per second of wall time", "(Count/Second)");
  if (const std::optional<timediv::Estimate>& estimate = run.result.estimate) {
    add("estimate.cyclesLow", std::to_string(estimate->cycles_low),
        "All below are estimates; this begins the 95% interval", "Cycle");
    add("estimate.cyclesHigh", std::to_string(estimate->cycles_high), "The end of the 95% interval", "Cycle");
    add("estimate.detailedFraction", real(estimate->detailed_fraction()), "Of instructions, simulated in detail",
        "Ratio");
  }
  if (const std::optional<timediv::Result::Visited>& visited = run.result.visited) {
    add("region.visits", std::to_string(visited->visits), "Visits to the region of code", "Count");
    add("region.numInsts", std::to_string(visited->instructions), "Instructions in them", "Count");
    if (is_timed && !run.result.estimate)
      add("region.numCycles", std::to_string(run.result.counters["region.cycles"]), "Cycles in them", "Cycle");
  }
  const auto add_core = [&](const std::string& core, const machine::Counters& counters) {
    if (is_timed) {
      add(core + ".numCycles", std::to_string(cycles), "Cycles simulated", "Cycle");
      add(core + ".ipc", real(ratio(counters["instructions"], cycles)), "Instructions per cycle", "(Count/Cycle)");
      add(core + ".cpi", real(ratio(cycles, counters["instructions"])), "Cycles per instruction", "(Cycle/Count)");
      for (const auto& [info, share] : cpi_stack(run, counters))
        add(fmt::format("{}.cpiStack.{}", core, info.name), std::to_string(share), info.description, "Cycle");
    }
    for (const auto& [info, value] : component_counters(run, counters))
      add(fmt::format("{}.{}", core, info.name), std::to_string(value), info.description, "Count");
  };
  add_core("system.cpu", run.result.counters);
  for (size_t core = 0; core < run.result.cores.size(); ++core) {
    const std::string name = fmt::format("system.cpu{}", core);
    add(name + ".numInsts", std::to_string(run.result.cores[core]["instructions"]), "Instructions committed", "Count");
    add_core(name, run.result.cores[core]);
  }
  return text + "\n---------- End Simulation Statistics   ----------\n";
}

}  // namespace tdsim::report
