// The trace of one instruction through the pipeline.
#pragma once

#include <vector>

#include "tdsim/isa/vector.hpp"
#include "tdsim/support/units.hpp"

namespace tdsim::core {

/// The cycle of a stage that the instruction did not reach is `Cycle::never()`.
struct Lifetime {
  uint64_t number = 0;  ///< Counts instructions in fetch order.
  Address pc;
  isa::Instruction instruction;
  Address address;  ///< The data address, if this is a committed load or store.
  Cycle fetched;
  Cycle dispatched = Cycle::never();
  /// For a load or a store, this is when its address generation issued.
  Cycle issued = Cycle::never();
  Cycle completed = Cycle::never();
  Cycle left;  ///< When it committed or was squashed.
  bool has_committed = false;
  std::vector<isa::VectorAccess> vector_accesses;
};

}  // namespace tdsim::core
