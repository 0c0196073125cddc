// What every rank does: simulate intervals from a guess, and put each right as its predecessor learns more.
#pragma once

#include "inbox.hpp"
#include "timesheet.hpp"

namespace tdsim::timediv {

/// Ends only by throwing: Stopped, or an error.
[[noreturn]] void work(const Job& job, Post& post, Inbox& inbox, Timesheet& timesheet);

}  // namespace tdsim::timediv
