// Makes a job start from a checkpoint.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "tdsim/checkpoint/store.hpp"

namespace tdsim::checkpoint {

/// The job's beginning and limit then count from there, and its tables are the stored ones. Number 0 changes nothing.
void depart_from(const Store& store, size_t number, timediv::Job& job);

/// For a job with another machine than the store's, before it departs: tables that have been warmed logically from an
/// earlier checkpoint, for at least so many instructions if the run has them.
timediv::Departure warm_again(const Store& store, size_t number, const timediv::Job& job,
                              std::optional<uint64_t> warming);

}  // namespace tdsim::checkpoint
