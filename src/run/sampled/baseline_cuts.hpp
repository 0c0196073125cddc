// Where a continuous baseline may be cut, so that several ranks can each run a part of it.
//
// The cuts follow from the run and the machine alone, and so the estimate does not depend on the ranks. At a few, the
// tables start afresh: cold, a run-up earlier. At the others they go on, so a rank can begin there only in a later
// round of sampling, from the tables that the first has left.
#pragma once

#include <map>
#include <optional>

#include "tdsim/job/params.hpp"
#include "tdsim/policy/units.hpp"

namespace tdsim::run {

/// For each cut, where the run-up begins if the tables start afresh there. That is a cut too.
using BaselineCuts = std::map<InstructionCount, std::optional<InstructionCount>>;

/// Every cut lies between two of the cells.
BaselineCuts cuts_of(const policy::Units& cells, const job::Params& params);

}  // namespace tdsim::run
