// What each rank does in a run that is divided without verification. Either returns once rank 0 says that it is over.
#pragma once

#include <memory>

#include "approximate/messages.hpp"
#include "tdsim/approach/guest.hpp"
#include "tdsim/policy/replay.hpp"

namespace tdsim::run::approximate {

/// For a plan with chunks. The caller must keep what this puts in `served_memory` until all ranks have stopped.
void serve_with_shared_guest(const approach::GuestSource& source, cluster::Communicator& communicator, const Plan& plan,
                             const std::function<void()>& poll, std::shared_ptr<const void>& served_memory);

/// For any other. The rank runs logically through the whole program, and rolls each of its intervals back.
void serve_with_own_guest(policy::Replay& replay, cluster::Communicator& communicator, const Plan& plan);

}  // namespace tdsim::run::approximate
