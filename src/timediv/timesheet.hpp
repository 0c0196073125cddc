// Books a rank's processor time to what it is doing.
#pragma once

#include <utility>

#include "tdsim/cluster/clock.hpp"
#include "tdsim/support/host_memory.hpp"
#include "tdsim/timediv/job.hpp"

namespace tdsim::timediv {

class Timesheet {
 public:
  /// Books time to an activity while it exists, except for what an inner entry takes.
  class [[nodiscard]] Entry {
   public:
    Entry(Timesheet& sheet, Activity activity) : sheet_(sheet), outer_(sheet.switch_to(activity)) {}
    Entry(const Entry&) = delete;
    Entry& operator=(const Entry&) = delete;
    ~Entry() { sheet_.switch_to(outer_); }

   private:
    Timesheet& sheet_;
    Activity outer_;
  };

  explicit Timesheet(const cluster::CriticalPathClock& clock) : clock_(clock) {}

  RankUsage usage() {
    switch_to(current_);
    usage_.peak_bytes = peak_resident_bytes();
    return usage_;
  }

  /// Returns the one before.
  Activity switch_to(Activity next) {
    const cluster::Seconds busy = clock_.busy();
    usage_.book(Activity::waiting, (clock_.waited() - std::exchange(waited_, clock_.waited())).count());
    usage_.book(current_, (busy - std::exchange(booked_, busy)).count());
    return std::exchange(current_, next);
  }

 private:
  const cluster::CriticalPathClock& clock_;
  RankUsage usage_;
  Activity current_ = Activity::other;
  cluster::Seconds booked_{0};
  cluster::Seconds waited_{0};
};

}  // namespace tdsim::timediv
