// Runs a job on all ranks. docs/architecture.md explains the protocol, and src/timediv/worker.cpp is its heart.
//
// Rank 0 calls `lead`, `farm_out` or `call_off`, and every other rank `follow`. Only rank 0 needs the job or any file.
#pragma once

#include "tdsim/cluster/network.hpp"
#include "tdsim/timediv/farm.hpp"
#include "tdsim/timediv/job.hpp"
#include "tdsim/timediv/policy.hpp"
#include "tdsim/timediv/sampler.hpp"

namespace tdsim::timediv {

/// On one rank this is a plain sequential run, with no history and no journal. Throws Error if any rank fails,
/// and Interrupted.
Result lead(const Job& job, Policy& policy, cluster::Network& network);

/// Tells the other ranks that there is no job.
void call_off(cluster::Network& network);

/// What a rank can do for rank 0, besides intervals.
struct Trades {
  Errand errand;
  std::map<std::string, Chore> chores;
};

void follow(cluster::Network& network, const Trades& trades, const Interruption* interruption = nullptr);

}  // namespace tdsim::timediv
