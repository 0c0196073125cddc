// The basic-block vector of each interval, from a run or from a .bb file.
#pragma once

#include <filesystem>

#include "tdsim/statistics/clustering.hpp"
#include "windows/units.hpp"

namespace tdsim::policy {

struct Vectors {
  uint64_t interval = 0;
  statistics::Points signatures;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& interval& signatures;
  }
};

/// Also writes them to a .bb file, unless its path is empty.
Vectors collect_vectors(timediv::Sampler& sampler, uint64_t interval, const std::filesystem::path& file);
/// It may be compressed. The interval is the one that it states, or else that its vectors add up to.
Vectors read_vectors(const std::filesystem::path& file);

}  // namespace tdsim::policy
