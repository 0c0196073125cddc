// What each rank does in a run that is divided without verification: simulate intervals, or warm tables for them.
#pragma once

#include "approximate/messages.hpp"
#include "tdsim/policy/replay.hpp"

namespace tdsim::run::approximate {

/// Returns once rank 0 has nothing more for this rank.
void serve(policy::Replay& replay, cluster::Communicator& communicator, const Plan& plan);

}  // namespace tdsim::run::approximate
