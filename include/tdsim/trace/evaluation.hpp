// Drives the caches and TLBs of many machines with one trace or selection.
#pragma once

#include <optional>

#include "tdsim/timediv/farm.hpp"
#include "tdsim/trace/selection.hpp"

namespace tdsim::trace {

inline constexpr size_t most_configurations = 4096;

/// Dinero IV reads a line before it writes back the victim, and writes back all that is dirty at the end.
enum class Manner : bool { own, dinero };

struct Level {
  std::string_view name;
  const machine::CacheCounters& counters;
};
/// Those caches and TLBs that the machine has.
std::vector<Level> levels_of(const machine::Machine& machine);

struct Reading {
  machine::Counters counters;
  /// From a selection: half of the 95% interval of each level's miss rate.
  std::vector<double> margins;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& counters& margins;
  }
};

struct Evaluation {
  std::string format;
  /// Those that were read.
  uint64_t records = 0;
  std::optional<Selection> selection;
  /// One for each machine.
  std::vector<Reading> readings;
  std::vector<std::string> warnings;
  timediv::Harvest harvest;
};

inline constexpr std::string_view trade = "trace";

/// Calls `farm_out` once, unless it throws Error first. Only rank 0 reads the trace.
Evaluation evaluate(const std::string& trace, const std::vector<machine::Machine>& machines, Manner manner, int ranks,
                    const std::function<timediv::Harvest(const timediv::Chores&)>& farm_out);

/// What another rank must follow with.
timediv::Chore chore_for(cluster::Rank rank);

}  // namespace tdsim::trace
