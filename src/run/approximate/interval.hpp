// Simulates one interval of a run that is divided without verification.
#pragma once

#include <functional>

#include "approximate/messages.hpp"
#include "tdsim/job/simulator.hpp"

namespace tdsim::run::approximate {

/// The guest and the tables must be at the interval's start. `poll` is called every few milliseconds.
IntervalReport simulate_interval(const Plan& plan, uint64_t number, job::Simulator& simulator,
                                 tables::BranchHistory history, const std::function<void()>& poll);

inline WarmedTables copy_of(tables::Tables& tables, tables::BranchHistory history) {
  return {core::StateDelta::between({}, core::State::of(tables)), history};
}

}  // namespace tdsim::run::approximate
