#include "tdsim/cluster/clock.hpp"

#include <ctime>

namespace tdsim::cluster {

Seconds thread_time() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

}  // namespace tdsim::cluster
