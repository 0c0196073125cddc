// Simulates a sample's windows on all ranks.
//
// The run is cut into *parts*. A rank replays the baseline through some of them, simulates its share of their windows
// on the way, and reports at the end of each. A part is noted once all its ranks have, so a resumed run leaves it out.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "tdsim/policy/engine.hpp"

namespace tdsim::run {

/// The baseline at some position.
struct BaselineState {
  InstructionCount position;
  core::StateDelta tables;
  tables::BranchHistory history = 0;

  void serialize(auto& archive, unsigned /*version*/) { archive& position& tables& history; }
};

/// One rank's work on a part.
struct PartShare {
  size_t number = 0;
  job::Interval stretch;
  /// The baseline comes from the part before, unless one of these is set.
  std::optional<BaselineState> start;
  std::optional<InstructionCount> run_up_from;
  bool begins_at_cut = false;
  /// In the order of their launches, which lie in the part. They may end after it.
  std::vector<policy::Window> windows;
  /// The baseline is the same on each of a part's ranks, so only one reports its cells and its state.
  bool profiles = false;
  bool reports_state = false;

  void serialize(auto& archive, unsigned /*version*/) {
    archive& number& stretch& start& run_up_from& begins_at_cut& windows& profiles& reports_state;
  }
};

/// What one rank is asked to do.
struct WindowShare {
  policy::WindowRequest request;  ///< Without its windows.
  std::vector<job::Interval> measured;
  std::vector<PartShare> parts;  ///< In order.

  void serialize(auto& archive, unsigned /*version*/) { archive& request& measured& parts; }
};

/// What one rank reports of one part.
struct PartResults {
  std::vector<std::pair<InstructionCount, policy::Measurement>> measurements;  ///< By where their spans begin.
  machine::Counters totals;
  std::vector<float> serial_cpis;  ///< One for each cell that has ended.
  std::optional<BaselineState> state;

  void serialize(auto& archive, unsigned /*version*/) { archive& measurements& totals& serial_cpis& state; }
};

/// Gives one encoded WindowShare to each of the first ranks, for `simulate_share`.
using ScatterShares = std::function<void(const std::vector<std::string>&, const policy::Engine::OnReport&)>;

/// The baseline at its cuts, as far as earlier requests have found it.
using BaselineStates = std::map<InstructionCount, BaselineState>;

/// Rank 0's side. The engine keeps the notes.
policy::WindowResults share_windows(policy::Engine& engine, policy::WindowRequest request, BaselineStates& states,
                                    const ScatterShares& scatter);

/// Each rank's side. It reports the number and the PartResults of each part.
void simulate_share(policy::Replay& replay, const std::string& share);

/// Simulates a window with threads on several cores. The process must be at its launch, and is left in SMP mode.
policy::Measurement measure_on_chip(policy::Replay& replay, tables::Tables& tables, const policy::Window& window);

}  // namespace tdsim::run
