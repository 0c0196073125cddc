// The lengths that pace the ranks that serve others. None of them changes a result.
#pragma once

#include <cstdint>

namespace tdsim::approach {

/// Instructions that a fast mode runs between two polls for messages: a fraction of a millisecond.
inline constexpr uint64_t fast_stride = 500'000;
/// Instructions in one part of a preview, which a warming rank takes in a millisecond or so.
inline constexpr uint64_t preview_stride = 200'000;
/// Instructions that are enough to replace most of a first-level cache.
inline constexpr uint64_t max_run_up = 150'000;
/// The bytes of previews that one rank may have waiting at a warming rank. They hold the branches of a whole interval.
inline constexpr uint64_t preview_window = 6 << 20;
/// A lane may be most of a chunk behind the previews, and must not hold up those of the next.
inline constexpr uint64_t lane_preview_window = 64 << 20;

}  // namespace tdsim::approach
