// The files of /proc and /sys that programs read. They describe the guest, never the simulator.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "linux/system.hpp"

namespace tdsim::guest {

/// How much memory the guest is told that its machine has.
inline constexpr uint64_t reported_memory = uint64_t{16} << 30;

/// The contents of such a file, if the path names one.
std::optional<std::string> pseudo_file(const System& system, std::string_view path);

}  // namespace tdsim::guest
