// The program's first run, on rank 0 and in the functional gear, while the other ranks start on their intervals.
//
// It alone touches the host, and journals the answers ahead of every other run, so no rank waits for a round trip. It
// also learns the program's length, so that the last intervals can be even.
#pragma once

#include <cstdint>

#include "coordinator.hpp"
#include "inbox.hpp"

namespace tdsim::timediv {

/// How far a fast gear runs between two looks at the inbox: a fraction of a millisecond.
inline constexpr uint64_t fast_stride = 500'000;

void scout(const Job& job, JournalStore& journal, Coordinator& coordinator, Inbox& inbox);

}  // namespace tdsim::timediv
