// How translated code warms tables.
//
// It compares each fetch and each transfer with the latest to the same set, and queues only those that differ. The
// queues are emptied into the tables between slices of the run. Loads and stores, which differ too often for that, go
// to the DataSide. Only the two first-level caches then share a table below them, so only they share a queue. On a
// machine that the DataSide cannot mirror, every load and store joins that queue, and so do the pages of fetches.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "jit/data_side.hpp"
#include "jit/queue.hpp"
#include "tdsim/logical/warmer.hpp"

namespace tdsim::logical::jit {

/// Remembers the latest line of each set. With fewer sets than its table, it only lets more through.
struct Filter {
  static constexpr unsigned most_set_bits = 10;
  static constexpr uint64_t none = ~uint64_t{0};

  void reset(size_t sets, unsigned shift);
  void reset(const tables::CacheTable& cache);
  uint64_t set_mask() const { return low_bits(set_bits); }
  uint64_t line_of(Address address) const { return address.value() >> line_shift; }
  size_t set_of(Address address) const { return line_of(address) & set_mask(); }
  /// It leaves out the set's number, so as to fit in an instruction.
  uint64_t tag_of(Address address) const { return line_of(address) >> set_bits; }

  unsigned line_shift = 0;
  unsigned set_bits = 0;
  std::array<uint64_t, 1 << most_set_bits> latest;
};

struct Probes {
  /// Forgets the latest accesses, as it must whenever something else may have changed the tables or the code.
  void reset(const tables::Tables& tables);
  /// Does for an interpreted instruction what translated code does.
  void observe(const Step& step, Warmer& warmer, Stamp now);
  void drain(Warmer& warmer);

  Warmer::Totals totals;
  Filter l1i;
  Filter itlb;
  Filter btb;
  std::array<Address, 1 << Filter::most_set_bits> latest_targets;
  LineQueue lines;
  DataSide data{lines, totals};
  Queue<> code_pages;
  Queue<uint64_t, 2> branches;
  Queue<> calls;
  Queue<Transfer> transfers;

 private:
  void observe_transfer(const Step& step, Warmer& warmer);
};

}  // namespace tdsim::logical::jit
