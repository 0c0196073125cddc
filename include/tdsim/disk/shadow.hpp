// Lets a guest run without touching anything.
#pragma once

#include <filesystem>
#include <memory>

#include "tdsim/disk/disk.hpp"

namespace tdsim::disk {

/// It shows the real files with the guest's changes laid over them. What is written to files goes to one without a
/// name in the scratch directory, and what is written to streams and devices nowhere.
std::unique_ptr<Disk> make_shadow_disk(const std::filesystem::path& scratch_directory);

}  // namespace tdsim::disk
