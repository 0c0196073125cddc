// Constants of the guest's system calls that the headers of an older host, such as RHEL 8, do not have.
#pragma once

#include <cstdint>

namespace tdsim::guest::abi {

inline constexpr int64_t close_range_unshare = 2;
inline constexpr int64_t close_range_on_exec = 4;
inline constexpr int futex_lock_pi2 = 13;
inline constexpr int64_t remap_keeps_old = 4;  ///< MREMAP_DONTUNMAP
inline constexpr int64_t seal_future_write = 0x10;

}  // namespace tdsim::guest::abi
