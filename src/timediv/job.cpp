#include "tdsim/timediv/job.hpp"

#include <numeric>

namespace tdsim::timediv {

double RankUsage::busy() const {
  return std::accumulate(seconds.begin(), seconds.begin() + static_cast<ptrdiff_t>(Activity::waiting), 0.0);
}

Rework& Rework::operator+=(const Rework& other) {
  intervals += other.intervals;
  failed_intervals += other.failed_intervals;
  repairs += other.repairs;
  reexecuted_instructions += other.reexecuted_instructions;
  return *this;
}

}  // namespace tdsim::timediv
