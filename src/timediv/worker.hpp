// What every rank does: simulate intervals from a guess, and put each right as its predecessor learns more.
#pragma once

#include "inbox.hpp"
#include "timesheet.hpp"

namespace tdsim::timediv {

/// The next interval is asked for this many instructions ahead, so that it is there in time.
inline constexpr uint64_t request_ahead = 250'000;

/// Ends only by throwing: Stopped, or an error.
[[noreturn]] void work(const Job& job, Post& post, Inbox& inbox, Timesheet& timesheet);

}  // namespace tdsim::timediv
