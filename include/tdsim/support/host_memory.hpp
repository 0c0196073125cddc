// How much memory the host has for this process, and how much that has taken.
#pragma once

#include <cstdint>
#include <filesystem>

namespace tdsim {

/// The most that this process has had resident.
uint64_t peak_resident_bytes();

/// What is free on the host, swap included, or the limit of this process's control group if that is less, as under a
/// batch system. /proc and /sys are looked for under `root`.
uint64_t available_memory(const std::filesystem::path& root = "/");

}  // namespace tdsim
