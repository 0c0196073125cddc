// The logical run that gives each interval its tables.
#pragma once

#include "approximate/messages.hpp"
#include "tdsim/policy/replay.hpp"

namespace tdsim::run::approximate {

class Baseline {
 public:
  /// The tables must be cold. With no groups, it only takes the guest forward.
  Baseline(policy::Replay& replay, const Plan& plan, tables::Tables& tables, tables::TableGroups groups);

  /// Takes the guest and the tables to where an interval's detailed simulation begins. The numbers must rise.
  void advance_to(uint64_t number);
  /// Copies the tables as they are there.
  WarmedTables warmed(uint64_t number);
  /// Gives the tables those contents.
  void restore(const WarmedTables& warmed);

  tables::BranchHistory history() { return warmer_.history(); }
  logical::Emulator& emulator() { return emulator_; }

 private:
  InstructionCount start_of(uint64_t number) const;

  policy::Replay& replay_;
  const Plan& plan_;
  logical::Emulator emulator_;
  logical::Warmer warmer_;
  InstructionCount warming_begin_;
};

}  // namespace tdsim::run::approximate
