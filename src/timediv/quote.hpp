// Stands for bytes of the journal that came from a file, which other ranks can often read for themselves.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "tdsim/guest/host.hpp"

namespace tdsim::timediv {

struct Quote {
  static Quote of(std::span<const std::byte> bytes, const guest::Origin& origin);

  /// Fills `size` bytes. False if this host has no such file, or it holds something else by now.
  bool look_up(std::byte* bytes) const;

  guest::Origin origin;
  uint64_t size = 0;
  uint64_t hash = 0;
};

}  // namespace tdsim::timediv
