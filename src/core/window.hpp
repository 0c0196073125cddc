// The instructions in flight: one ring that is the reorder buffer and, after it, the fetch queue.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "level.hpp"
#include "tdsim/isa/instruction.hpp"
#include "tdsim/support/units.hpp"
#include "tdsim/tables/direction.hpp"
#include "tdsim/tables/store_sets.hpp"

namespace tdsim::core {

/// Numbers instructions in the order of fetch. Those of a wrong path are given out again.
using Sequence = uint64_t;

/// Where a load's data is. A store has `cache`.
enum class Source : uint8_t {
  cache,
  older_store,  ///< While that store is in flight.
  nowhere,      ///< A bad address on the wrong path, or an SC that another core has made fail.
};

struct alignas(64) Slot {
  // From fetch.
  Address pc;
  isa::Instruction instruction;

  // Only for branches and jumps.
  uint32_t stack_mark = 0;  ///< How far the return stack had got, after this instruction's own push or pop.
  Address predicted;
  tables::BranchHistory history = 0;  ///< Before this instruction.

  // From dispatch.
  Address address;  ///< What a load or a store accesses, or where a branch really goes.
  /// The cycle after writeback, and never until that is known. Before dispatch, when it is through the front end.
  Cycle retires;
  uint32_t punctual = 0;        ///< The low bits of the first cycle in which anything dispatched with it could commit.
  uint16_t store_distance = 0;  ///< How much older the nearest store that a load overlaps is.
  Source source = Source::cache;
  Cause cause = Cause::dependences;  ///< Of any delay after dispatch.

  Address sequel() const { return pc + instruction.length; }
  Address encoded_target() const { return pc + static_cast<uint64_t>(int64_t{instruction.immediate}); }
  /// Stands for an instruction that could not be fetched.
  bool is_fetch_fault() const { return instruction.length == 0; }
};

/// What a plain core by itself does not keep of an instruction.
struct alignas(8) Notes {
  tables::StoreSet store_set = 0;
  Cause held_by = Cause::front_end;  ///< The cause of any delay before dispatch.
  bool was_fetched_tentatively = false;
  bool is_taken = false;  ///< As far as the front end knows.
  /// A load that has passed the store that feeds it, or that store.
  bool is_out_of_order = false;
  uint16_t unused = 0;
};

/// A core that is not `Full` leaves out the code for all that `classic` lacks, and is faster for it.
/// So does one that may not share its memory with others.
template <size_t Words, bool Full, bool MayShare = Full>
struct Window {
  static constexpr size_t words = Words;
  static constexpr size_t size = 64 * Words;
  static constexpr bool is_full = Full;
  static constexpr bool may_share = MayShare;
  /// Sequence 0 is older than anything in flight.
  static constexpr Sequence first = size;

  static size_t index_of(Sequence sequence) { return sequence % size; }
  Slot& operator[](Sequence sequence) { return slots[index_of(sequence)]; }
  Notes& notes_on(Sequence sequence) { return notes[index_of(sequence)]; }

  /// The next to execute.
  Sequence executed() const { return MayShare ? dispatched + ahead : dispatched; }
  bool is_drained() const { return oldest == executed(); }

  std::array<Slot, size> slots;
  Sequence oldest = first;
  Sequence dispatched = first;  ///< The next to dispatch.
  Sequence fetched = first;     ///< The next to fetch.
  /// Instructions that have been executed, and are yet to be dispatched or must be dispatched again.
  uint64_t ahead = 0;
  std::array<Notes, MayShare ? size : 0> notes;
};

}  // namespace tdsim::core
