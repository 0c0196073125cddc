// The instructions in flight. One ring holds the reorder buffer (ROB) and, after it, the fetch queue, so dispatch moves
// an index and copies nothing.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "build.hpp"
#include "level.hpp"
#include "tdsim/isa/instruction.hpp"
#include "tdsim/support/units.hpp"
#include "tdsim/tables/direction.hpp"
#include "tdsim/tables/store_sets.hpp"

namespace tdsim::core {

/// Numbers instructions in fetch order. The numbers of squashed instructions are reused.
using SeqNum = uint64_t;

/// Where a load gets its data. A store has `cache`.
enum class DataSource : uint8_t {
  cache,
  older_store,  ///< Forwarded, as long as that store is in the ROB.
  nowhere,      ///< A bad address on the wrong path, or an SC that another core has made fail.
};

/// One instruction in flight. It fills one host cache line.
struct alignas(64) RobEntry {
  // Set at fetch.
  Address pc;
  isa::Instruction instruction;

  // Only for branches and jumps.
  uint32_t ras_position = 0;  ///< The RAS position after this instruction's own push or pop.
  Address predicted_pc;
  tables::BranchHistory history = 0;  ///< The branch history before this instruction.

  // Set at dispatch.
  Address address;  ///< What a load, a store or a prefetch accesses, or where a branch really goes.
  /// When the instruction may leave its queue. In the ROB, this is the cycle after writeback, or never until that is
  /// known. In the fetch queue, builds with features set it to the first cycle in which it may dispatch.
  Cycle ready_at;
  /// For the CPI stack: the low 32 bits of the cycle in which it would commit if nothing delayed it after dispatch.
  uint32_t earliest_commit = 0;
  uint16_t store_distance = 0;  ///< For a load, the distance back to the nearest store that overlaps it, or 0.
  DataSource source = DataSource::cache;
  Cause cause = Cause::dependences;  ///< The cause of any delay after dispatch.

  Address fallthrough_pc() const { return pc + instruction.length; }
  Address encoded_target() const { return pc + static_cast<uint64_t>(int64_t{instruction.immediate}); }
  /// Whether the entry is the placeholder for an instruction that could not be fetched.
  bool is_fetch_fault() const { return instruction.length == 0; }
};

/// The state of an instruction that does not fit in its RobEntry. The plain build for a lone core needs none of it.
struct alignas(8) RobExtras {
  tables::StoreSet store_set = 0;
  Cause dispatch_cause = Cause::front_end;  ///< The cause of any delay before dispatch.
  bool was_fetched_speculatively = false;
  bool is_taken = false;  ///< A branch's direction, as far as the front end knows.
  /// Set on a load that has passed the store that feeds it, and on that store.
  bool violates_order = false;
  uint16_t unused = 0;  ///< Explicit padding, since the struct is saved as bytes.
};

/// What decode makes of an instruction.
enum class Role : uint8_t {
  plain,
  fused,     ///< The second of a fused pair. It does the work of both.
  prefetch,  ///< A software prefetch.
  /// A fused multiply-add that waits for another's result. It needs that only after multiplying, and so ends sooner.
  accumulating,
  // These two take no place in an issue queue, no unit and no register.
  move,
  absorbed,  ///< The first of a fused pair.
};

/// An instruction as micro-operations. A machine that has none of the features that need this leaves it all 0.
struct alignas(8) MicroOps {
  Role role = Role::plain;
  isa::Register rs1 = isa::zero;  ///< The source of a move, or with `rs2`, the sources of a fused pair.
  isa::Register rs2 = isa::zero;
  uint8_t queue = 0;
  uint8_t data_queue = 0;      ///< The issue queue of a store's data, if that is an operation of its own.
  uint8_t extra_latency = 0;   ///< That of a divide's quotient, or of a load that has waited for a store's data.
  bool is_translated = false;  ///< Whether an access has waited for a page walk, and so needs the TLB no more.
  bool is_replayed = false;

  bool is_eliminated() const { return role >= Role::move; }
};

/// The ring of 64 * Words entries. [head, tail) is the ROB, and [tail, fetch_tail) is the fetch queue. With a
/// fetch target queue, the youngest of those have been predicted but not yet fetched.
///
/// Its type also selects the build of the core.
template <size_t Words, Features F>
struct ReorderBuffer : Build<F> {
  static constexpr size_t words = Words;
  static constexpr size_t size = 64 * Words;
  /// Numbering starts here, so that 0 is older than anything in flight and can stand for no instruction.
  static constexpr SeqNum first_sequence = size;

  static size_t index_of(SeqNum sequence) { return sequence % size; }
  RobEntry& operator[](SeqNum sequence) { return entries[index_of(sequence)]; }
  RobExtras& extras_of(SeqNum sequence) { return extras[index_of(sequence)]; }
  MicroOps& micro_ops_of(SeqNum sequence) { return micro_ops[index_of(sequence)]; }

  /// Returns the next instruction to execute.
  SeqNum next_to_execute() const { return Build<F>::has_extras ? tail + executed_ahead : tail; }
  bool is_drained() const { return head == next_to_execute(); }

  std::array<RobEntry, size> entries;
  SeqNum head = first_sequence;        ///< The next to commit.
  SeqNum tail = first_sequence;        ///< The next to dispatch.
  SeqNum fetch_tail = first_sequence;  ///< The next to fetch.
  /// How many instructions at the front of the fetch queue have already executed. They wait for their first dispatch,
  /// or for another after a replay.
  uint64_t executed_ahead = 0;
  std::array<RobExtras, Build<F>::has_extras ? size : 0> extras;
  std::array<MicroOps, Build<F>::has_features ? size : 0> micro_ops;
};

}  // namespace tdsim::core
