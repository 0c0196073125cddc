// The way of one instruction through the pipeline.
#pragma once

#include "tdsim/isa/instruction.hpp"
#include "tdsim/support/units.hpp"

namespace tdsim::core {

/// A stage that it did not reach is never.
struct Lifetime {
  uint64_t number = 0;  ///< In the order of fetch.
  Address pc;
  isa::Instruction instruction;
  Address address;  ///< Of a load or a store that has committed.
  Cycle fetched;
  Cycle dispatched = Cycle::never();
  /// For a load or a store, that of its address.
  Cycle issued = Cycle::never();
  Cycle completed = Cycle::never();
  Cycle left;
  bool has_committed = false;
};

}  // namespace tdsim::core
