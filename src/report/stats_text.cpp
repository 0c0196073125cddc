// Writes stats.txt. The names are those of gem5 version 23, and of its `se.py` for the caches below the first level.
#include <fmt/format.h>

#include <string_view>

#include "figures.hpp"
#include "tdsim/report/report.hpp"
#include "tdsim/tables/tables.hpp"

namespace tdsim::report {
namespace {

constexpr uint64_t ticks_per_microsecond = 1'000'000;

std::string real(double value) { return fmt::format("{:.6f}", value); }

class StatsBlock {
 public:
  explicit StatsBlock(const RunRecord& run) : run_(run), cycles_(run.result.counters["cycles"]) {}

  std::string text() && {
    add_totals();
    add_estimate_and_region();
    add_core("system.cpu", std::nullopt);
    add_cache("system.l2", tables::counters_of::l2, run_.result.counters);
    add_cache("system.l3", tables::counters_of::l3, run_.result.counters);
    for (size_t core = 0; core < run_.result.cores.size(); ++core) {
      const std::string name = fmt::format("system.cpu{}", core);
      count(name + ".numInsts", run_.result.cores[core]["instructions"], "Instructions committed");
      add_core(name, core);
    }
    return "\n---------- Begin Simulation Statistics ----------\n" + lines_ +
           "\n---------- End Simulation Statistics   ----------\n";
  }

 private:
  bool is_timed() const { return run_.result.mode == machine::Mode::detailed; }

  void add(std::string_view name, const std::string& value, std::string_view description, std::string_view unit) {
    lines_ += fmt::format("{:<48} {:>20}  # {} ({})\n", name, value, description, unit);
  }
  void count(std::string_view name, uint64_t value, std::string_view description, std::string_view unit = "Count") {
    add(name, std::to_string(value), description, unit);
  }

  void add_totals() {
    const uint64_t instructions = run_.result.counters["instructions"];
    const uint64_t mhz = run_.spec.machine.core.clock_mhz;
    if (is_timed()) {
      add("simSeconds", fmt::format("{:.9f}", ratio(cycles_, mhz * 1'000'000)), "Time simulated", "Second");
      count("simTicks", cycles_ / mhz * ticks_per_microsecond + cycles_ % mhz * ticks_per_microsecond / mhz,
            "The same in picoseconds", "Tick");
      count("simFreq", ticks_per_microsecond * 1'000'000, "Ticks in a second", "(Tick/Second)");
      count("system.cpu_clk_domain.clock", (ticks_per_microsecond + mhz / 2) / mhz, "The length of a cycle, rounded",
            "Tick");
    }
    count("simInsts", instructions, "Instructions committed");
    count("simOps", instructions, "The same, since an instruction is one operation");
    if (run_.wall.count() == 0) return;
    add("hostSeconds", real(run_.wall.count()), "Wall time of the run", "Second");
    add("hostInstRate", fmt::format("{:.0f}", static_cast<double>(instructions) / run_.wall.count()),
        "Instructions per second of wall time", "(Count/Second)");
  }

  void add_estimate_and_region() {
    if (const std::optional<job::Estimate>& estimate = run_.result.estimate) {
      count("estimate.cyclesLow", estimate->cycles_low, "All below are estimates; this begins the 95% interval",
            "Cycle");
      count("estimate.cyclesHigh", estimate->cycles_high, "The end of the 95% interval", "Cycle");
      add("estimate.detailedFraction", real(estimate->detailed_fraction()), "Of instructions, simulated in detail",
          "Ratio");
    }
    if (const std::optional<job::Result::Visited>& visited = run_.result.visited) {
      count("region.visits", visited->visits, "Visits to the region of code");
      count("region.numInsts", visited->instructions, "Instructions in them");
      if (is_timed() && !run_.result.estimate)
        count("region.numCycles", run_.result.counters["region.cycles"], "Cycles in them", "Cycle");
    }
  }

  void add_core(const std::string& core, std::optional<size_t> index) {
    const machine::Counters& counters = counters_of(run_, index);
    if (is_timed()) {
      count(core + ".numCycles", cycles_, "Cycles simulated", "Cycle");
      add(core + ".ipc", real(ratio(counters["instructions"], cycles_)), "Instructions per cycle", "(Count/Cycle)");
      add(core + ".cpi", real(ratio(cycles_, counters["instructions"])), "Cycles per instruction", "(Cycle/Count)");
      for (const auto& [name, description, share] : cpi_stack(run_, index))
        count(fmt::format("{}.cpiStack.{}", core, name), share, description, "Cycle");
    }
    for (const auto& [name, description, value] : component_counters(run_, counters))
      count(fmt::format("{}.{}", core, name), value, description);
    for (const auto& [name, description, value] : metrics_of(run_, counters))
      add(fmt::format("{}.{}", core, name), real(value), description, "Ratio");

    for (const char* name : {".committedInsts", ".committedOps", ".commitStats0.numInsts", ".commitStats0.numOps"})
      count(core + name, counters["instructions"], "Instructions committed");
    if (run_.result.mode == machine::Mode::functional) return;
    if (is_timed()) {
      count(core + ".commitStats0.numLoadInsts", counters["core.loads"], "Loads and atomics committed");
      count(core + ".commitStats0.numStoreInsts", counters["core.stores"], "Stores committed");
    }
    count(core + ".branchPred.lookups", counters["predictor.branches"], "Branches of all kinds, on the correct path");
    for (const char* name : {".branchPred.condIncorrect", ".commit.branchMispredicts"})
      count(core + name, counters["predictor.mispredictions"], "Those of them that were mispredicted");
    add_cache(core + ".icache", tables::counters_of::l1i, counters);
    add_cache(core + ".dcache", tables::counters_of::l1d, counters);
  }

  /// gem5's `overall` figures add prefetches that arrive from the level above to the `demand` ones. Here they are
  /// equal.
  void add_cache(const std::string& cache, const machine::CacheCounters& own, const machine::Counters& counters) {
    if (run_.result.mode == machine::Mode::functional ||
        !has(run_.spec.machine, machine::counter_list[own.misses.index()].part))
      return;
    const uint64_t accesses = counters[own.accesses];
    const uint64_t misses = counters[own.misses];
    for (const std::string& kind : {cache + ".demand", cache + ".overall"}) {
      count(kind + "Hits::total", accesses - std::min(accesses, misses), "Hits");
      count(kind + "Misses::total", misses, "Misses");
      count(kind + "Accesses::total", accesses, "Accesses");
      add(kind + "MissRate::total", real(ratio(misses, accesses)), "Misses for each access", "Ratio");
    }
    if (own.writebacks) count(cache + ".writebacks::total", counters[*own.writebacks], "Dirty lines evicted");
  }

  const RunRecord& run_;
  uint64_t cycles_;
  std::string lines_;
};

}  // namespace

std::string stats_text(const RunRecord& run) {
  std::vector<machine::Counters> dumps = run.result.profile.dumps.blocks();
  dumps.resize(std::min(dumps.size(), core::Dumps::max_count));
  std::string text;
  for (const machine::Counters& counters : dumps)
    text += StatsBlock({run.spec, run.policy, {.mode = run.result.mode, .counters = counters}}).text();
  return text + StatsBlock(run).text();
}

}  // namespace tdsim::report
