// The lengths that pace the protocol. None of them changes a result.
#pragma once

#include <algorithm>
#include <cstdint>

#include "tdsim/job/interval.hpp"

namespace tdsim::timediv {

/// A rank asks for its next interval so many instructions before the end of this one, so that the guess arrives in
/// time. If ranks share a guest, that takes the previews of all earlier intervals.
inline uint64_t request_ahead(const job::Interval& interval, bool shares_guest) {
  return std::max<uint64_t>(250'000, interval.length() / (shares_guest ? 2 : 8));
}

/// Instructions from which the size of a record is judged.
inline constexpr uint64_t record_sample = 200'000;
/// A longer interval is reported in stretches, a few seconds apart, so that a run can be resumed from within it.
inline constexpr uint64_t max_stretch_length = 16'000'000;

}  // namespace tdsim::timediv
