// Where a guest's time comes from under `--clock cycles`.
//
// The guest's clock stands still between *readings*. A reading is an entry into the kernel that may show the guest the
// time, or that time causes. It takes the cycle from the core, and is recorded, so any later run of the guest gets the
// same in any gear. Between two readings the guest cannot see timing, and that stretch can be divided among ranks.
#pragma once

#include <functional>
#include <string>

#include "tdsim/support/units.hpp"

namespace tdsim::guest {

struct CycleClock {
  /// No core runs up to this position, so each instruction takes one cycle there. Those readings need no record.
  InstructionCount timed_after = InstructionCount::never();
  /// The later ones so far, packed by src/guest/linux/cycle_time.cpp.
  std::string readings;
  /// Gives the cycle for a reading that is not yet recorded. If it is null, the process stops before such a reading.
  std::function<Cycle()> now;
  /// Whether the process then also stops before each of gem5's markers.
  bool stops_before_markers = false;
};

}  // namespace tdsim::guest
