// The protocol of a run that is divided without verification (policy/division.hpp).
//
// Rank 0 keeps a few intervals assigned to each rank, which simulates them and reports. Nothing that it does feeds back
// into any tables, so the result does not depend on who has which interval.
#pragma once

#include <algorithm>
#include <optional>
#include <string_view>
#include <tuple>
#include <vector>

#include "tdsim/approach/roles.hpp"
#include "tdsim/cluster/communicator.hpp"
#include "tdsim/core/run_profile.hpp"
#include "tdsim/core/state.hpp"
#include "tdsim/policy/division.hpp"

namespace tdsim::run::approximate {

/// The tables at a launch.
struct WarmedTables {
  core::StateDelta tables;
  tables::BranchHistory history = 0;

  void serialize(auto& archive, unsigned /*version*/) { archive& tables& history; }
};

/// What every rank knows of the run. An interval's number is its launch, divided by the interval length.
struct Plan {
  policy::Division division;
  /// The parts of the run that count. Intervals without any are left out.
  std::vector<job::Interval> measured;
  cluster::Hosts hosts;
  /// If there are chunks, approach/planner.hpp says how a rank comes to a launch. If not, it gets there logically.
  std::optional<approach::PredictorChunks> chunks;
  /// Whether the tables have state that cannot be copied, so that each interval runs in a forked process.
  bool forks = false;
  /// Where a resumed run goes on, and the tables there. Without those, it warms from the start.
  uint64_t resumed_at = 0;
  std::optional<WarmedTables> resumed_tables;

  uint64_t lead() const { return division.overlap + division.seam; }
  uint64_t first() const { return measured.front().begin.value() / division.interval; }
  InstructionCount launch_of(uint64_t number) const { return InstructionCount(number * division.interval); }
  /// Where an interval's detailed simulation begins.
  InstructionCount start_of(uint64_t number) const {
    return number == first() ? measured.front().begin : launch_of(number);
  }
  /// The stretch that an interval counts. The first has no overlap and no seam before it.
  job::Interval span_of(uint64_t number) const {
    return {number == first() ? measured.front().begin : launch_of(number) + lead(),
            std::min(launch_of(number + 1) + lead(), measured.back().end)};
  }
  /// The run's params, with the warming that is left to do.
  job::Params rest_of(job::Params params) const {
    params.options.warming = job::EngineOptions().warming;
    if (!resumed_tables) return params;
    params.warming_begin = start_of(resumed_at);
    std::tie(params.start.tables, params.start.history) = std::tie(resumed_tables->tables, resumed_tables->history);
    return params;
  }
  /// Returns the first interval from this one on that has anything to count.
  std::optional<uint64_t> next_from(uint64_t number) const {
    number = std::max(number, first());
    const auto part = std::ranges::upper_bound(measured, span_of(number).begin, std::less(), &job::Interval::end);
    if (part == measured.end()) return std::nullopt;
    return std::max(number, (part->begin.value() - std::min(part->begin.value(), lead())) / division.interval);
  }

  void serialize(auto& archive, unsigned /*version*/) {
    archive& division& measured& hosts& chunks& forks& resumed_at& resumed_tables;
  }
};

/// Nothing is assigned until every rank has sent this, since a rank drops the messages that it does not expect.
struct RankReady {
  static constexpr std::string_view name = "rank ready";
};

/// One without a number goes to every rank, once all intervals have been reported.
struct IntervalAssignment {
  static constexpr std::string_view name = "interval assignment";
  std::optional<uint64_t> number;
  /// Whether the owner is to put the warmed tables in its report, for a resume point.
  bool reports_tables = false;

  void serialize(auto& archive, unsigned /*version*/) { archive& number& reports_tables; }
};

struct IntervalReport {
  static constexpr std::string_view name = "interval report";
  /// What was counted in a seam.
  struct Seam {
    uint64_t instructions = 0;
    uint64_t cycles = 0;

    void serialize(auto& archive, unsigned /*version*/) { archive& instructions& cycles; }
  };

  uint64_t number = 0;
  machine::Counters counters;
  core::RunProfile profile;
  Seam seam_before;
  Seam seam_after;
  uint64_t simulated = 0;  ///< With the overlap and the seam.
  std::optional<WarmedTables> warmed;

  void serialize(auto& archive, unsigned /*version*/) {
    archive& number& counters& profile& seam_before& seam_after& simulated& warmed;
  }
};

}  // namespace tdsim::run::approximate
