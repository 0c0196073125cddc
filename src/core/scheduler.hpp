// Knows which dispatched instructions wait for which, and so which may issue. Renaming is unlimited.
//
// A load or a store is two operations in one slot: first it adds its address, then it accesses memory.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "mask.hpp"
#include "window.hpp"

namespace tdsim::core {

template <size_t Words>
class Scheduler {
 public:
  using Bits = Mask<Words>;
  using Slots = Window<Bits::size>;

  /// Bit 0 is the oldest slot.
  struct Ready {
    Bits accesses;
    Bits favoured;  ///< Includes the accesses.
    Bits others;
  };

  explicit Scheduler(Slots& window) : window_(window) {}

  /// Takes in the instruction being dispatched.
  [[gnu::always_inline]] void add(Sequence sequence, bool favoured, Cycle now) {
    const size_t index = Slots::index_of(sequence);
    Slot& slot = window_.slots[index];
    const isa::Instruction& instruction = slot.instruction;
    const bool is_store = instruction.kind == isa::Kind::store;
    Writers& writers = *writers_;

    const Sequence data_writer = writers[is_store ? instruction.rs2 : instruction.rs3];
    await(0, index, writers[instruction.rs1], now);
    await(1, index, writers[is_store ? isa::zero : instruction.rs2], now);
    await(data, index, data_writer, now);
    slot.data_producer = static_cast<uint16_t>(Slots::index_of(data_writer));
    slot.retires = Cycle::never();
    writers[instruction.rd] = sequence;
    consumers_[index] = {};
    unissued_.set(index);
    classify(index, favoured);
  }

  void add_store(Sequence sequence) {
    const Slot& store = window_[sequence];
    latest_stores_[bucket_of(store.address)] = sequence;
    latest_stores_[bucket_of(store.address + (store.instruction.access_size() - 1))] = sequence;
  }

  /// Makes a load wait for the data of the nearest older store that it overlaps.
  [[gnu::always_inline]] void add_load(Sequence sequence) {
    const Slot& load = window_[sequence];
    const Address last = load.address + (load.instruction.access_size() - 1);
    const Sequence latest = std::max(latest_stores_[bucket_of(load.address)], latest_stores_[bucket_of(last)]);
    if (latest >= window_.oldest) find_feeding_store(sequence, std::min(latest, sequence - 1));
  }

  /// There is no memory speculation: a load never passes a store whose address is unknown.
  [[gnu::always_inline]] Ready ready() const {
    const size_t oldest = Slots::index_of(window_.oldest);
    const Bits first = unissued_ - (waiting_[0] | waiting_[1] | (waiting_[data] - memory_));
    const Bits unblocked = (unissued_ & stores_).from(oldest).below_lowest() | stores_.from(oldest);
    const Bits accesses = (addressed_ - waiting_[data]).from(oldest) & unblocked;
    return {accesses, accesses | (first & favoured_).from(oldest), (first - favoured_).from(oldest)};
  }

  void issue_address(size_t index) {
    unissued_.reset(index);
    addressed_.set(index);
  }

  /// Issues a slot's last operation. Dependants can issue in the cycle of its writeback.
  [[gnu::always_inline]] void issue(size_t index, Cycle writeback, Cycle now) {
    unissued_.reset(index);
    addressed_.reset(index);
    window_.slots[index].retires = writeback + 1;
    if (writeback <= now + 1) return wake(index);  // What is ready in this cycle has been settled already.
    executing_.set(index);
    next_writeback_ = std::min(next_writeback_, writeback);
  }

  Cycle next_writeback() const { return next_writeback_; }

  void write_back(Cycle now) {
    next_writeback_ = Cycle::never();
    for (Bits rest = executing_; rest.any();) {
      const size_t index = rest.take_lowest();
      const Cycle writeback = window_.slots[index].retires - 1;
      if (writeback <= now) {
        executing_.reset(index);
        wake(index);
      } else {
        next_writeback_ = std::min(next_writeback_, writeback);
      }
    }
  }

  void enter_wrong_path() {
    wrong_path_writers_ = correct_writers_;
    writers_ = &wrong_path_writers_;
  }

  /// Forgets the instructions from `first` on.
  void leave_wrong_path(Sequence first) {
    writers_ = &correct_writers_;
    Bits squashed;
    for (Sequence sequence = first; sequence < window_.dispatched; ++sequence) squashed.set(Slots::index_of(sequence));
    for (Bits* bits : {&unissued_, &addressed_, &executing_}) *bits -= squashed;
    for (Bits& bits : waiting_) bits -= squashed;
    for (Sequence sequence = window_.oldest; sequence < first; ++sequence) {
      for (Bits& bits : consumers_[Slots::index_of(sequence)]) bits -= squashed;
    }
  }

  void reset() {
    writers_ = &correct_writers_;
    correct_writers_ = {};
    latest_stores_ = {};
    waiting_ = {};
    unissued_ = addressed_ = executing_ = {};
    next_writeback_ = Cycle::never();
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
          static_cast<uint16_t>(unissued_.test(index) | addressed_.test(index) << 1 | executing_.test(index) << 2);
      for (size_t lane = 0; lane < lanes; ++lane) state.producer_distances[lane] = distance_to_producer(lane, sequence);
    }
    archive.value(state);
    if constexpr (Archive::restores) {
      Slot& slot = window_[sequence];
      unissued_.set_if(index, (state.stage & 1) != 0);
      addressed_.set_if(index, (state.stage & 2) != 0);
      executing_.set_if(index, (state.stage & 4) != 0);
      if (executing_.test(index)) next_writeback_ = std::min(next_writeback_, slot.retires - 1);
      consumers_[index] = {};
      for (size_t lane = 0; lane < lanes; ++lane) {
        link(lane, index, Slots::index_of(sequence - state.producer_distances[lane]),
             state.producer_distances[lane] != 0);
      }
      slot.data_producer = static_cast<uint16_t>(Slots::index_of(sequence - state.producer_distances[data]));
      correct_writers_[slot.instruction.rd] = sequence;
      classify(index, favoured);
      if (slot.instruction.kind == isa::Kind::store) add_store(sequence);
    }
  }

 private:
  /// An instruction waits in up to three lanes, one for each operand. The last is also for a memory access's data.
  static constexpr size_t lanes = 3;
  static constexpr size_t data = 2;
  using Lanes = std::array<Bits, lanes>;
  using Writers = std::array<Sequence, isa::register_count>;

  static constexpr size_t store_buckets = 4 * Bits::size;
  static size_t bucket_of(Address address) { return address.value() / 8 % store_buckets; }

  void classify(size_t index, bool favoured) {
    const isa::Kind kind = window_.slots[index].instruction.kind;
    favoured_.assign(index, favoured);
    memory_.assign(index, isa::accesses_memory(kind));
    stores_.assign(index, kind == isa::Kind::store);
  }

  void link(size_t lane, size_t consumer, size_t producer, bool waits) {
    waiting_[lane].set_if(consumer, waits);
    consumers_[producer][lane].set_if(consumer, waits);
  }

  /// The consumer could not issue before the next cycle anyway, so a result due by then is as good as there.
  [[gnu::always_inline]] void await(size_t lane, size_t consumer, Sequence producer, Cycle now) {
    const unsigned in_flight = producer >= window_.oldest ? 1 : 0;
    const unsigned late = window_[producer].retires > now + 2 ? 1 : 0;
    link(lane, consumer, Slots::index_of(producer), (in_flight & late) != 0);
  }

  void wake(size_t producer) {
    for (size_t lane = 0; lane < lanes; ++lane) waiting_[lane] -= consumers_[producer][lane];
  }

  void find_feeding_store(Sequence sequence, Sequence youngest) {
    Slot& load = window_[sequence];
    const Address end = load.address + load.instruction.access_size();
    for (Sequence older = youngest; older >= window_.oldest; --older) {
      const Slot& store = window_[older];
      const Address store_end = store.address + store.instruction.access_size();
      if (store.instruction.kind != isa::Kind::store || store.address >= end || store_end <= load.address) continue;
      link(data, Slots::index_of(sequence), store.data_producer, waiting_[data].test(Slots::index_of(older)));
      if (store.address <= load.address && store_end >= end) {
        load.source = Source::older_store;
        load.store_distance = static_cast<uint16_t>(sequence - older);
      }
      return;
    }
  }

  uint16_t distance_to_producer(size_t lane, Sequence consumer) const {
    if (!waiting_[lane].test(Slots::index_of(consumer))) return 0;
    uint16_t distance = 1;
    while (!consumers_[Slots::index_of(consumer - distance)][lane].test(Slots::index_of(consumer))) ++distance;
    return distance;
  }

  Slots& window_;
  Bits unissued_;
  Bits addressed_;  ///< Loads and stores between their two operations.
  Bits executing_;  ///< Issued, with dependants still to wake.
  Lanes waiting_;
  // What kind each slot is. These mean nothing for a slot that is empty.
  Bits favoured_;
  Bits memory_;
  Bits stores_;
  Cycle next_writeback_ = Cycle::never();

  std::array<Lanes, Bits::size> consumers_;
  Writers correct_writers_{};
  Writers wrong_path_writers_{};
  Writers* writers_ = &correct_writers_;
  /// No store to these addresses is younger, so most loads need no search.
  std::array<Sequence, store_buckets> latest_stores_{};
};

}  // namespace tdsim::core
