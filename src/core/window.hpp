// The instructions in flight: one ring that is the reorder buffer and, after it, the fetch queue.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "tdsim/isa/instruction.hpp"
#include "tdsim/support/units.hpp"
#include "tdsim/tables/direction.hpp"

namespace tdsim::core {

/// Numbers instructions in the order of fetch. Those of a wrong path are given out again.
using Sequence = uint64_t;

/// Where a load's data is. A store has `cache`.
enum class Source : uint8_t {
  cache,
  older_store,  ///< While that store is in flight.
  nowhere,      ///< A bad address on the wrong path.
};

struct alignas(64) Slot {
  // From fetch.
  Address pc;
  isa::Instruction instruction;

  // Only for branches and jumps.
  uint32_t stack_depth = 0;  ///< Of the return stack, after this instruction's own push or pop.
  Address predicted;
  tables::BranchHistory history = 0;  ///< Before this instruction.

  // From dispatch.
  Address address;  ///< What a load or a store accesses, or where a branch really goes.
  Cycle retires;    ///< The cycle after writeback, and never until that is known.
  Source source = Source::cache;
  uint16_t store_distance = 0;  ///< How much older the store that feeds a load is.
  uint16_t data_producer = 0;   ///< The slot that a store's data is awaited from.

  Address sequel() const { return pc + instruction.length; }
  /// Stands for an instruction that could not be fetched.
  bool is_fetch_fault() const { return instruction.length == 0; }
};

template <size_t Size>
struct Window {
  /// Sequence 0 is older than anything in flight.
  static constexpr Sequence first = Size;

  static size_t index_of(Sequence sequence) { return sequence % Size; }
  Slot& operator[](Sequence sequence) { return slots[index_of(sequence)]; }

  bool is_drained() const { return oldest == dispatched; }

  std::array<Slot, Size> slots;
  Sequence oldest = first;
  Sequence dispatched = first;  ///< The next to dispatch.
  Sequence fetched = first;     ///< The next to fetch.
};

}  // namespace tdsim::core
