// A whole run on one rank, straight through. It is the reference for every other.
#pragma once

#include "tdsim/timediv/job.hpp"
#include "tdsim/timediv/policy.hpp"
#include "timesheet.hpp"

namespace tdsim::timediv {

/// Leaves out of the result how long it took.
Result run_in_one_piece(const Job& job, guest::Host& host, Policy& policy, Timesheet& timesheet);

}  // namespace tdsim::timediv
