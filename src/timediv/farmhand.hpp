// What the other ranks do for `farm_out`.
#pragma once

#include "post.hpp"
#include "tdsim/timediv/farm.hpp"
#include "timesheet.hpp"

namespace tdsim::timediv {

/// Takes orders until rank 0 stops it.
void work_on_farm(const Chore& chore, Post& post, Timesheet& timesheet);

}  // namespace tdsim::timediv
