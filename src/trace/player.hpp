// Plays records into one machine's caches and TLBs.
#pragma once

#include <unordered_map>

#include "tdsim/logical/hierarchy.hpp"
#include "tdsim/trace/batch.hpp"
#include "tdsim/trace/evaluation.hpp"

namespace tdsim::trace {

class Player {
 public:
  Player(const machine::Machine& machine, Manner manner);

  /// An access counts once for each line of the first level that it touches.
  void play(const Batch& batch);
  void write_back_all();
  machine::Counters take_counters();

 private:
  void warm_up(const Batch& batch);
  template <bool HasSizes>
  void play_each(const Batch& batch);
  template <bool HasSizes>
  std::span<const uint32_t> without_repeats(const Batch& batch);
  void look_for_pc(const Batch& batch, size_t end);
  void play_one(Kind kind, Address address, uint64_t size, Address pc);
  void play_in_line(Kind kind, Address address, bool covers_line, Address pc);
  void maintain(Kind kind, Address address, uint64_t size);
  Address folded(Address address);

  tables::Tables tables_;
  machine::Counters counters_;
  logical::Hierarchy hierarchy_;
  std::vector<uint32_t> kept_;
  /// For a prefetcher: the last fetch before that record of the batch.
  Address pc_;
  size_t looked_to_ = 0;

  /// A tag has too few bits for the highest addresses. So their zones get numbers as they come, in the upper half of
  /// what it can hold. A zone is large enough to leave each address its set.
  Address folds_from_;
  unsigned zone_shift_;
  std::unordered_map<uint64_t, uint64_t> zones_;
};

}  // namespace tdsim::trace
