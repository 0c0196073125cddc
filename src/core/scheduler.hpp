// Renames registers, and knows which dispatched instructions may issue.
//
// A load or a store is two operations in one slot: first it adds its address, then it accesses memory.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "dependences.hpp"
#include "tdsim/machine/machine.hpp"
#include "window.hpp"
#include "writebacks.hpp"

namespace tdsim::core {

template <class Slots>
class Scheduler {
 public:
  static constexpr size_t words = Slots::words;
  using Bits = Mask<words>;

  /// Sixty-four slots in order of age.
  struct Ready {
    Sequence first;
    uint64_t accesses;
    uint64_t favoured;
    uint64_t others;
  };

  Scheduler(const machine::Machine& machine, Slots& window)
      : window_(window),
        is_in_order_(machine.core.issue_order == machine::IssueOrder::in_order),
        passes_stores_(machine.store_sets.entries != 0),
        has_whole_accesses_(machine.core.whole_accesses) {}

  /// Takes in the instruction being dispatched.
  [[gnu::always_inline]] void add(Sequence sequence, bool favoured, Cycle now) {
    const size_t index = Slots::index_of(sequence);
    Slot& slot = window_.slots[index];
    const isa::Instruction& instruction = slot.instruction;
    const bool is_store = instruction.kind == isa::Kind::store;
    Writers& writers = *writers_;

    // The host can predict these branches, having just executed the instruction.
    await(0, index, writers[instruction.rs1], now);
    if (is_store) {
      await(data, index, writers[instruction.rs2], now);
      stores_.set(index);
    } else if (instruction.rs2 != isa::zero) {
      await(1, index, writers[instruction.rs2], now);
      if (instruction.rs3 != isa::zero) [[unlikely]] {
        await(data, index, writers[instruction.rs3], now);
        fused_.set(index);
      }
    }
    writers[instruction.rd] = sequence;
    favoured_.assign(index, favoured);
    unissued_.set(index);
    if constexpr (Slots::is_full) ++unissued_count_;
    slot.retires = Cycle::never();
    dependences_.forget_dependants(index);
  }

  /// Returns how many of `ready` it has filled.
  [[gnu::always_inline]] size_t find_ready(std::array<Ready, words>& ready) const {
    // A large window leaves a word's worth of slots unused, so no word holds both the oldest and the youngest.
    Sequence first = words == 1 ? window_.oldest : align_down(window_.oldest, 64);
    uint64_t addresses_known = ~uint64_t{0};
    uint64_t none_stuck = ~uint64_t{0};
    size_t count = 0;
    do {
      const size_t word = Bits::word_of(Slots::index_of(first));
      const auto by_age = [&](uint64_t bits) {
        return words == 1 ? std::rotr(bits, static_cast<int>(first % 64)) : bits;
      };
      const auto of = [word](const Bits& bits) { return bits.words[word]; };
      const uint64_t lacks_data = of(dependences_.waiting(data));
      const uint64_t stuck = of(dependences_.waiting(0)) | of(dependences_.waiting(1)) | (lacks_data & of(fused_));
      uint64_t operations = by_age(of(unissued_) & ~stuck);
      uint64_t accesses = by_age(of(addressed_) & ~lacks_data);
      if (!Slots::is_full || !passes_stores_) {
        addresses_known &= below_lowest(by_age(of(unissued_) & of(stores_)));
        accesses &= addresses_known | by_age(of(stores_));
        addresses_known = -(addresses_known >> 63);
      }
      if (Slots::is_full && is_in_order_) {
        none_stuck &= below_lowest(by_age(of(unissued_) & stuck));
        operations &= none_stuck;
        none_stuck = -(none_stuck >> 63);
      }
      ready[count] = {first, accesses, operations & by_age(of(favoured_)), operations & ~by_age(of(favoured_))};
      count += words == 1 || (accesses | operations) != 0 ? 1U : 0U;
    } while (words > 1 && (first += 64) < window_.dispatched);
    return count;
  }

  [[gnu::always_inline]] void issue_address(size_t index) {
    leave_queue(index);
    addressed_.set(index);
  }

  [[gnu::always_inline]] void issue_operation(size_t index, Cycle writeback, Cycle now) {
    leave_queue(index);
    finish(index, writeback, now);
  }

  [[gnu::always_inline]] void issue_access(size_t index, Cycle writeback, Cycle now) {
    addressed_.reset(index);
    finish(index, writeback, now);
  }

  Cycle next_writeback(Cycle now) const { return writebacks_.next(now); }
  [[gnu::always_inline]] void write_back(Cycle now) {
    writebacks_.take_due(window_, now, [this](size_t index) { dependences_.wake(index); });
  }

  uint64_t unissued_count() const { return unissued_count_; }
  /// Loads and stores that have their addresses and are not yet done, but for those that are set aside.
  uint64_t accesses_under_way() const {
    uint64_t count = addressed_.count();
    writebacks_.for_each(
        [&](size_t index) { count += isa::accesses_memory(window_.slots[index].instruction.kind) ? 1U : 0U; });
    return count;
  }

  // For the load and store unit.

  /// The youngest store before a slot, or 0 if none is in flight.
  Sequence store_before(Sequence end, bool only_if_unissued = false) const {
    while (end > window_.oldest) {
      const size_t index = Slots::index_of(end - 1);
      const size_t word = Bits::word_of(index);
      const uint64_t stores = (stores_.words[word] & (only_if_unissued ? unissued_.words[word] : ~uint64_t{0}))
                              << (63 - index % 64);
      end -= stores != 0 ? static_cast<uint64_t>(std::countl_zero(stores)) + 1 : index % 64 + 1;
      if (stores != 0) return end >= window_.oldest ? end : 0;
    }
    return 0;
  }

  /// Call for a load or a store, before it is made to wait for anything.
  void add_access(Sequence sequence) {
    const size_t index = Slots::index_of(sequence);
    Slots::is_full&& has_whole_accesses_ ? fused_.set(index) : fused_.reset(index);
  }
  void commit_store(Sequence sequence) { stores_.reset(Slots::index_of(sequence)); }

  bool lacks_address(Sequence store) const { return unissued_.test(Slots::index_of(store)); }

  /// Makes a load's access wait for what a store's does, and tells whether that is anything.
  bool await_data_of(Sequence load, Sequence store) {
    const bool waits = dependences_.waiting(data).test(Slots::index_of(store));
    dependences_.link(data, Slots::index_of(load), dependences_.producer_for(data, Slots::index_of(store)), waits);
    return waits;
  }

  /// Makes a load's access, or a store's address, wait for a store's address.
  void await_address_of(Sequence access, Sequence store) {
    dependences_.link(stores_.test(Slots::index_of(access)) ? 1 : data, Slots::index_of(access), Slots::index_of(store),
                      true);
  }
  void announce_address(size_t store) {
    dependences_.wake(store);
    dependences_.forget_dependants(store);
  }

  /// A load that is set aside is not ready until it is put back.
  void set_aside(size_t load) { addressed_.reset(load); }
  void put_back(size_t load) { addressed_.set(load); }

  // Discarding

  void enter_wrong_path() {
    wrong_path_writers_ = correct_writers_;
    writers_ = &wrong_path_writers_;
  }

  /// Forgets the instructions from `first` on, which must be all of any wrong path, and returns their slots.
  Bits discard(Sequence first) {
    writers_ = &correct_writers_;
    Bits discarded;
    for (Sequence next = first; next < window_.dispatched;) {
      const uint64_t count = std::min(window_.dispatched - next, 64 - next % 64);
      discarded.words[Bits::word_of(Slots::index_of(next))] |= low_bits(static_cast<unsigned>(count)) << next % 64;
      next += count;
    }
    if constexpr (Slots::is_full) unissued_count_ -= (unissued_ & discarded).count();
    unissued_ -= discarded;
    addressed_ -= discarded;
    stores_ -= discarded;
    writebacks_.remove(discarded);
    dependences_.remove(discarded);
    return discarded;
  }

  /// Call after discarding some of the correct path too.
  void rename_up_to(Sequence end) {
    correct_writers_ = {};
    for (Sequence sequence = window_.oldest; sequence < end; ++sequence)
      correct_writers_[window_[sequence].instruction.rd] = sequence;
  }

  void reset() {
    writers_ = &correct_writers_;
    correct_writers_ = {};
    unissued_ = addressed_ = stores_ = {};
    unissued_count_ = 0;
    dependences_.reset();
    writebacks_.reset();
  }

  /// Call for each dispatched instruction, oldest first, once its slot is whole. To restore, reset first.
  template <class Archive>
  void transfer(Archive& archive, Sequence sequence, bool favoured) {
    const size_t index = Slots::index_of(sequence);
    struct {
      uint16_t stage;
      std::array<uint16_t, lanes> producer_distances;
    } state{};
    if constexpr (!Archive::restores) {
      state.stage =
          static_cast<uint16_t>(unissued_.test(index) | addressed_.test(index) << 1 | writebacks_.includes(index) << 2);
      for (size_t lane = 0; lane < lanes; ++lane) {
        const size_t distance = Slots::index_of(sequence - dependences_.producer_for(lane, index));
        state.producer_distances[lane] = static_cast<uint16_t>(dependences_.waiting(lane).test(index) ? distance : 0);
      }
    }
    archive.value(state);
    if constexpr (Archive::restores) {
      const Slot& slot = window_[sequence];
      unissued_.set_if(index, (state.stage & 1) != 0);
      unissued_count_ += state.stage & 1U;
      addressed_.set_if(index, (state.stage & 2) != 0);
      if ((state.stage & 4) != 0) writebacks_.add(index, slot.retires - 1, archive.now());
      dependences_.forget_dependants(index);
      for (size_t lane = 0; lane < lanes; ++lane) {
        const uint16_t distance = state.producer_distances[lane];
        dependences_.link(lane, index, Slots::index_of(sequence - distance), distance != 0);
      }
      correct_writers_[slot.instruction.rd] = sequence;
      favoured_.assign(index, favoured);
      fused_.assign(index, slot.instruction.rs3 != isa::zero ||
                               (has_whole_accesses_ && isa::accesses_memory(slot.instruction.kind)));
      stores_.set_if(index, slot.instruction.kind == isa::Kind::store);
    }
  }

 private:
  /// The last lane is also for a memory access's data.
  static constexpr size_t data = 2;
  using Writers = std::array<Sequence, isa::register_count>;

  /// The consumer could not issue before the next cycle anyway, so a result due by then is as good as there.
  [[gnu::always_inline]] void await(size_t lane, size_t consumer, Sequence producer, Cycle now) {
    const unsigned in_flight = producer >= window_.oldest ? 1 : 0;
    const unsigned late = window_[producer].retires > now + 2 ? 1 : 0;
    dependences_.link(lane, consumer, Slots::index_of(producer), (in_flight & late) != 0);
  }

  void leave_queue(size_t index) {
    unissued_.reset(index);
    if constexpr (Slots::is_full) --unissued_count_;
  }

  /// Dependants can issue in the cycle of the writeback.
  [[gnu::always_inline]] void finish(size_t index, Cycle writeback, Cycle now) {
    window_.slots[index].retires = writeback + 1;
    if (writeback <= now + 1) return dependences_.wake(index);  // What is ready in this cycle has been settled already.
    writebacks_.add(index, writeback, now);
  }

  Slots& window_;
  bool is_in_order_;
  bool passes_stores_;
  bool has_whole_accesses_;

  Bits unissued_;
  Bits addressed_;  ///< Loads and stores between their two operations.
  uint64_t unissued_count_ = 0;
  Bits stores_;
  Bits favoured_;  ///< Means nothing for a slot that is empty.
  Bits fused_;  ///< With a third operand, or a whole access. Means something only while a slot waits in the last lane.

  Writers* writers_ = &correct_writers_;
  Writers correct_writers_{};
  Writers wrong_path_writers_{};
  Writebacks<Slots> writebacks_;
  Dependences<words> dependences_;
};

}  // namespace tdsim::core
