#include "tdsim/cluster/clock.hpp"

#include <ctime>

#include "tdsim/support/child_process.hpp"

namespace tdsim::cluster {

Seconds thread_time() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec) + time_in_children();
}

}  // namespace tdsim::cluster
