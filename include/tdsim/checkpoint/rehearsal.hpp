// Lets a job's guest run before its time, and leaves its files and its input for the run that counts.
#pragma once

#include "tdsim/timediv/job.hpp"

namespace tdsim::checkpoint {

/// The guest's output and warnings go nowhere. If it reads a stdin that cannot be read twice, all of that is first put
/// in a file, which takes its place.
guest::Surroundings rehearsal_of(const timediv::Job& job);

/// Here the streams are the real ones, and only the files are left alone.
guest::Surroundings dress_rehearsal_of(const timediv::Job& job);

}  // namespace tdsim::checkpoint
