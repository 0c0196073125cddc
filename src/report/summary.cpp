#include <fmt/core.h>

#include "figures.hpp"
#include "tdsim/report/report.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::report {
namespace {

std::string percent(uint64_t part, uint64_t whole) { return fmt::format("{:.2f}%", 100 * ratio(part, whole)); }

std::string headline(const timediv::Result& result) {
  const uint64_t instructions = result.counters["instructions"];
  const uint64_t cycles = result.counters["cycles"];
  std::string line = format_grouped(instructions) + " instructions";
  if (result.detail == machine::Detail::detailed) {
    line += fmt::format(" in {} cycles, IPC {:.3f}", format_grouped(cycles), ratio(instructions, cycles));
  }
  if (result.regions) line += fmt::format("; regions of interest: {}", format_grouped(*result.regions));
  return result.ending ? line : line + "; stopped at --max";
}

std::string rates(const machine::Counters& counters) {
  return fmt::format("misses: L1I {}, L1D {}, L2 {}, ITLB {}, DTLB {}; branches mispredicted: {}",
                     percent(counters["l1i.misses"], counters["l1i.accesses"]),
                     percent(counters["l1d.misses"], counters["l1d.accesses"]),
                     percent(counters["l2.misses"], counters["l2.accesses"]),
                     percent(counters["itlb.misses"], counters["itlb.accesses"]),
                     percent(counters["dtlb.misses"], counters["dtlb.accesses"]),
                     percent(counters["predictor.mispredictions"], counters["predictor.branches"]));
}

}  // namespace

std::vector<std::string> summary(const Run& run) {
  const timediv::Result& result = run.result;
  const uint64_t instructions = result.counters["instructions"];
  std::vector<std::string> lines{headline(result)};
  if (result.detail != machine::Detail::functional) lines.push_back(rates(result.counters));

  std::string time = fmt::format("{:.2f} s, {:.1f} MIPS", run.wall.count(),
                                 static_cast<double>(instructions) / run.wall.count() / 1e6);
  if (result.ranks.size() > 1 && result.detail == machine::Detail::detailed) {
    lines.push_back(fmt::format("intervals: {} on {} ranks, {} failed verification, {} of instructions simulated again",
                                result.rework.intervals, result.ranks.size(), result.rework.failed_intervals,
                                percent(result.rework.reexecuted_instructions, instructions)));
    time += fmt::format("; projected with a core for each rank: {:.2f} s", result.projected.count());
  }
  lines.push_back(time);
  return lines;
}

}  // namespace tdsim::report
