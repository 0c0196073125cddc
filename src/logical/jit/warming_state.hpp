// The filters and queues through which translated code warms the tables.
//
// Warming code compares each fetch and each taken transfer with the latest one to the same set, and queues only those
// that differ, since a repeat changes nothing. The queues are drained into the tables between slices of the run.
//
// Loads and stores differ from the latest too often for such a filter, so they go to the DataSide's shadow L1, which
// queues only misses and writebacks. Those share a queue with fetches, since the L2 must see both in program order.
// The other tables are independent, and have a queue each. On a machine that cannot have a shadow L1, every load and
// store joins the shared queue, and so do ITLB accesses.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "jit/data_side.hpp"
#include "jit/queue.hpp"
#include "tdsim/logical/warmer.hpp"

namespace tdsim::logical::jit {

/// Holds the most recently used line of each set of a table. Having fewer sets than the table is safe: the filter then
/// only lets more accesses through.
struct MruFilter {
  static constexpr unsigned max_set_bits = 10;
  static constexpr uint64_t none = ~uint64_t{0};

  void reset(size_t sets, unsigned shift);
  /// Only the low `virtual_bits` of an address are taken to choose its set.
  void reset(const tables::CacheTable& cache, unsigned virtual_bits);
  uint64_t set_mask() const { return low_bits(set_bits); }
  uint64_t line_of(Address address) const { return address.value() >> line_shift; }
  size_t set_of(Address address) const { return line_of(address) & set_mask(); }
  /// The tag omits the set's index, so that it more often fits in a 32-bit immediate.
  uint64_t tag_of(Address address) const { return line_of(address) >> set_bits; }

  unsigned line_shift = 0;
  unsigned set_bits = 0;
  std::array<uint64_t, 1 << max_set_bits> latest;
};

struct WarmingState {
  /// Clears the filters. Call it whenever something else may have changed the tables or the guest's code.
  void reset(const tables::Tables& tables);
  /// Does for an interpreted instruction what translated code does.
  void observe(const Step& step, Warmer& warmer, Timestamp now);
  void observe_vector(Address pc, const isa::Instruction& instruction, std::span<const isa::VectorAccess> accesses,
                      const Warmer& warmer);
  bool has_room_for_vector() const { return lines.next < vector_limit; }
  /// Empties the queues into the tables, and adds `totals` to the counters.
  void drain(Warmer& warmer);
  void drain_accesses(Warmer& warmer);

  Warmer::Totals totals;
  MruFilter l1i;
  MruFilter itlb;
  MruFilter btb;
  std::array<Address, 1 << MruFilter::max_set_bits> latest_targets;  ///< The target of each entry of `btb`.
  LineQueue lines;
  const uint64_t* vector_limit = lines.events.data() + vector_queue_limit;
  DataSide data{lines, totals};
  Queue<> code_pages;  ///< ITLB accesses, if there is a shadow L1.
  /// Branch outcomes, and two words for each jump that the indirect predictor handles. With branch plug-ins, it has an
  /// ExecutedBranch for every branch and jump instead.
  Queue<uint64_t, 2> branches;
  Queue<> calls;              ///< Calls and returns, for the return stack.
  Queue<Transfer> transfers;  ///< Branches and jumps, for the BTB.

 private:
  void observe_transfer(const Step& step, Warmer& warmer);
};

}  // namespace tdsim::logical::jit
