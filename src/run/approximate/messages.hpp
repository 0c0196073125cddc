// The protocol of a run that is divided without verification (policy/division.hpp).
//
// A rank asks rank 0 for an interval. Rank 0 assigns it the next, and tells the warming ranks, which send it the tables
// for that interval's launch. It simulates the interval, and reports to rank 0. Nothing that it does feeds back into
// any tables, so the result does not depend on who has which interval.
#pragma once

#include <algorithm>
#include <optional>
#include <string_view>
#include <vector>

#include "tdsim/cluster/communicator.hpp"
#include "tdsim/core/run_profile.hpp"
#include "tdsim/core/state.hpp"
#include "tdsim/policy/division.hpp"

namespace tdsim::run::approximate {

/// One or both groups of tables, at a launch.
struct WarmedTables {
  static constexpr std::string_view name = "warmed tables";
  uint64_t number = 0;
  bool has_memory = false;
  bool has_branches = false;
  core::StateDelta tables;
  tables::BranchHistory history = 0;

  void serialize(auto& archive, unsigned /*version*/) { archive& number& has_memory& has_branches& tables& history; }
};

/// What every rank knows of the run. An interval's number is its launch, divided by the interval length.
struct Plan {
  policy::Division division;
  /// The parts of the run that count. Intervals without any are left out.
  std::vector<job::Interval> measured;
  /// The last ranks only warm: one for all tables, or one for each group. With none, each rank warms its own.
  int warming_ranks = 0;
  /// Whether the tables have state that cannot be copied, so that each interval runs in a forked process.
  bool forks = false;
  /// Where a resumed run goes on, and the tables there. Without those, it warms from the start.
  uint64_t resumed_at = 0;
  std::vector<WarmedTables> resumed_tables;

  uint64_t lead() const { return division.overlap + division.seam; }
  uint64_t first() const { return measured.front().begin.value() / division.interval; }
  InstructionCount launch_of(uint64_t number) const { return InstructionCount(number * division.interval); }
  /// The stretch that an interval counts. The first has no overlap and no seam before it.
  job::Interval span_of(uint64_t number) const {
    return {number == first() ? measured.front().begin : launch_of(number) + lead(),
            std::min(launch_of(number + 1) + lead(), measured.back().end)};
  }
  /// Returns the first interval from this one on that has anything to count.
  std::optional<uint64_t> next_from(uint64_t number) const {
    number = std::max(number, first());
    const auto part = std::ranges::upper_bound(measured, span_of(number).begin, std::less(), &job::Interval::end);
    if (part == measured.end()) return std::nullopt;
    return std::max(number, (part->begin.value() - std::min(part->begin.value(), lead())) / division.interval);
  }

  void serialize(auto& archive, unsigned /*version*/) {
    archive& division& measured& warming_ranks& forks& resumed_at& resumed_tables;
  }
};

struct IntervalRequest {
  static constexpr std::string_view name = "interval request";
};

/// Nothing is assigned until every warming rank has sent this, since a rank drops the messages that it does not expect.
struct WarmingRankReady {
  static constexpr std::string_view name = "warming rank ready";
};

/// It goes to the owner, and to each warming rank. Without a number, the run has no more for that rank.
struct IntervalAssignment {
  static constexpr std::string_view name = "interval assignment";
  std::optional<uint64_t> number;
  cluster::Rank owner = 0;
  /// Whether the owner is to put the warmed tables in its report, for a resume point.
  bool reports_tables = false;

  void serialize(auto& archive, unsigned /*version*/) { archive& number& owner& reports_tables; }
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
  std::optional<std::vector<WarmedTables>> warmed;

  void serialize(auto& archive, unsigned /*version*/) {
    archive& number& counters& profile& seam_before& seam_after& simulated& warmed;
  }
};

}  // namespace tdsim::run::approximate
