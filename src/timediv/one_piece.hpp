// A whole run on one rank, straight through. It is the reference for every other.
#pragma once

#include "tdsim/timediv/job.hpp"
#include "tdsim/timediv/policy.hpp"

namespace tdsim::timediv {

Result run_in_one_piece(const Job& job, Policy& policy);

}  // namespace tdsim::timediv
