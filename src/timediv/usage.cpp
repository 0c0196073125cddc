#include "tdsim/timediv/usage.hpp"

#include <algorithm>
#include <cstddef>
#include <functional>
#include <numeric>

namespace tdsim::timediv {

double RankUsage::busy() const {
  return std::accumulate(seconds.begin(), seconds.begin() + static_cast<ptrdiff_t>(Activity::waiting), 0.0);
}

void RankUsage::book(Activity activity, double time) {
  constexpr size_t most_slices = 512;
  if (time <= 0) return;
  const double begin = busy() + (*this)[Activity::waiting];
  (*this)[activity] += time;
  for (; begin + time >= most_slices * slice_seconds; slice_seconds *= 2) {
    slices.resize(most_slices);
    for (size_t half = 0; half < most_slices / 2; ++half)
      std::ranges::transform(slices[2 * half], slices[2 * half + 1], slices[half].begin(), std::plus());
    slices.resize(most_slices / 2);
  }
  const auto last = static_cast<size_t>((begin + time) / slice_seconds);
  slices.resize(std::max(slices.size(), last + 1));
  for (auto slice = static_cast<size_t>(begin / slice_seconds); slice <= last; ++slice) {
    const double edge = static_cast<double>(slice) * slice_seconds;
    slices[slice][static_cast<size_t>(activity)] +=
        static_cast<float>(std::min(begin + time, edge + slice_seconds) - std::max(begin, edge));
  }
}

}  // namespace tdsim::timediv
