// Orders loads after the stores that they depend on, and takes both to the data cache.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <utility>

#include "memory_system.hpp"
#include "resources.hpp"
#include "scheduler.hpp"
#include "store_drain.hpp"

namespace tdsim::core {

template <class Slots>
class LoadStoreUnit {
 public:
  static constexpr bool is_full = Slots::is_full;

  struct Neighbours {
    Slots& window;
    Scheduler<Slots>& scheduler;
    Resources& resources;
    MemorySystem& memory;
    tables::Ports& ports;
    machine::Counters& counters;
  };

  LoadStoreUnit(const machine::Machine& machine, const Neighbours& neighbours)
      : window_(neighbours.window),
        scheduler_(neighbours.scheduler),
        resources_(neighbours.resources),
        memory_(neighbours.memory),
        counters_(neighbours.counters),
        store_sets_(neighbours.ports.store_sets ? &*neighbours.ports.store_sets : nullptr),
        forward_latency_(machine.core.forward_latency),
        granule_(machine.store_sets.granule),
        has_store_queue_(machine.core.store_queue != 0) {}

  // Dispatch

  [[gnu::always_inline]] void add(Slot& slot, Sequence sequence) {
    const isa::Kind kind = slot.instruction.kind;
    slot.store_distance = 0;
    scheduler_.add_access(sequence);
    if (kind == isa::Kind::store) {
      remember_store(slot, sequence);
    } else if (kind == isa::Kind::load && slot.source != Source::nowhere) {
      slot.source = Source::cache;
      const Sequence latest = std::max(latest_store_at(slot.address), latest_store_at(end_of(slot) - 1));
      if (latest >= window_.oldest) find_feeding_store(slot, sequence, std::min(latest + 1, sequence));
    }
    if (passes_stores()) follow_store_set(slot, sequence);
  }

  // Issue

  /// Returns the oldest load that has gone ahead of this store, whose address is now known, and may need its data.
  /// The correct path ends at `mispredicted`, unless that is 0.
  [[gnu::always_inline]] std::optional<Sequence> take_address_of(Sequence store, Sequence mispredicted) {
    if (!passes_stores()) return std::nullopt;
    const Notes& notes = window_.notes_on(store);
    if (notes.store_set != 0) scheduler_.announce_address(Slots::index_of(store));
    if (granule_ != 1) [[unlikely]]
      return find_neighbouring_load(
          store, mispredicted != 0 ? std::min(mispredicted, window_.dispatched) : window_.dispatched);
    return notes.is_out_of_order ? find_passing_load(store) : std::nullopt;
  }

  /// Returns the cycle of the writeback, or never if the load cannot go yet after all.
  [[gnu::always_inline]] Cycle load(Slot& slot, Sequence sequence, bool is_on_wrong_path, Cycle now) {
    if (slot.source == Source::nowhere) return now + 1;
    const Sequence store = sequence - slot.store_distance;
    bool is_forwarded = slot.source == Source::older_store && store >= window_.oldest;
    if constexpr (is_full) {
      if (passes_stores() && store != sequence && store >= window_.oldest) {
        if (scheduler_.lacks_address(store)) {
          is_forwarded = false;
          if (!is_on_wrong_path)
            window_.notes_on(sequence).is_out_of_order = window_.notes_on(store).is_out_of_order = true;
        } else if (scheduler_.await_data_of(sequence, store)) {
          return Cycle::never();
        }
      }
    }
    if constexpr (Slots::may_share) is_forwarded = is_forwarded && !memory_.has_lost(slot.address);
    const Arrival arrival =
        is_forwarded ? forward(slot, is_on_wrong_path, now) : read(slot, sequence, is_on_wrong_path, now);
    slot.cause = arrival.cause;
    return arrival.ready;
  }

  /// Lets the oldest load that waits for an MSHR try again, if one is free.
  [[gnu::always_inline]] void release_load(Cycle now) {
    if (blocked_count_ == 0 || memory_.data_cache().room_for_miss() > now) return;
    Sequence oldest = window_.oldest;
    while (!blocked_.test(Slots::index_of(oldest))) {
      const uint64_t rest = blocked_.words[Bits::word_of(Slots::index_of(oldest))] >> oldest % 64;
      oldest += rest != 0 ? static_cast<uint64_t>(std::countr_zero(rest)) : 64 - oldest % 64;
    }
    unblock(Slots::index_of(oldest));
  }

  // Commit

  /// Returns when commit may go on.
  [[gnu::always_inline]] Cycle write(const Slot& slot, Sequence sequence, Cycle now) {
    scheduler_.commit_store(sequence);
    const Arrival arrival = memory_.template access<is_full, Slots::may_share>(slot.address, true, now);
    if (!Slots::may_share || (arrival.cause == Cause::l1d && drain_.is_empty())) return now;
    if (!has_store_queue_) return arrival.cause == Cause::coherence ? arrival.ready : now;
    drain_.add({slot.address, end_of(slot), arrival.ready, arrival.cause});
    resources_.take_store_entries(1);
    return now;
  }

  /// Call before commit in each cycle.
  [[gnu::always_inline]] void drain(Cycle now) {
    if (!drain_.is_empty() && drain_.oldest().leaves <= now)
      resources_.give_back_store_entries(drain_.drop_written(now));
  }
  size_t loads_blocked() const { return blocked_count_; }
  const StoreDrain& stores_draining() const { return drain_; }

  /// Nothing here changes by itself before this.
  Cycle next_event() const {
    const Cycle drained = drain_.is_empty() ? Cycle::never() : drain_.oldest().leaves;
    return blocked_count_ == 0 ? drained : std::min(drained, memory_.data_cache().room_for_miss());
  }

  // State

  void discard(const Mask<Slots::words>& slots) {
    if (!is_full || blocked_count_ == 0) return;
    blocked_ -= slots;
    blocked_count_ = blocked_.count();
  }

  void reset() {
    latest_stores_ = {};
    blocked_ = {};
    blocked_count_ = 0;
    drain_.reset();
  }

  template <class Archive>
  void transfer(Archive& archive) {
    drain_.transfer(archive);
    if constexpr (Archive::restores) resources_.take_store_entries(drain_.size());
  }

  template <class Archive>
  void transfer(Archive& archive, Slot& slot, Sequence sequence) {
    const size_t index = Slots::index_of(sequence);
    struct {
      uint16_t store_distance;
      Source source;
      bool is_blocked;
    } state{slot.store_distance, slot.source, blocked_.test(index)};
    archive.value(state);
    if constexpr (Archive::restores) {
      slot.store_distance = state.store_distance;
      slot.source = state.source;
      blocked_.set_if(index, state.is_blocked);
      blocked_count_ += state.is_blocked ? 1U : 0U;
      if (slot.instruction.kind == isa::Kind::store) remember_store(slot, sequence);
    }
  }

 private:
  using Bits = Mask<Slots::words>;

  static Address end_of(const Slot& slot) { return slot.address + slot.instruction.access_size(); }
  bool passes_stores() const { return is_full && store_sets_ != nullptr; }
  Sequence& latest_store_at(Address address) { return latest_stores_[address.value() / 8 % latest_stores_.size()]; }

  void remember_store(const Slot& store, Sequence sequence) {
    latest_store_at(store.address) = latest_store_at(end_of(store) - 1) = sequence;
  }

  /// Finds the nearest older store that the load overlaps. Unless loads may pass stores, the load waits for its data.
  void find_feeding_store(Slot& load, Sequence sequence, Sequence end) {
    while ((end = scheduler_.store_before(end)) != 0) {
      const Slot& store = window_[end];
      if (store.address >= end_of(load) || end_of(store) <= load.address) continue;
      if (!passes_stores()) scheduler_.await_data_of(sequence, end);
      load.store_distance = static_cast<uint16_t>(sequence - end);
      if (store.address <= load.address && end_of(store) >= end_of(load)) load.source = Source::older_store;
      return;
    }
  }

  /// A member of a set waits for the address of the set's latest store.
  [[gnu::always_inline]] void follow_store_set(const Slot& slot, Sequence sequence) {
    Notes& notes = window_.notes_on(sequence);
    notes.is_out_of_order = false;
    notes.store_set = store_sets_->set_of(slot.pc);
    if (notes.store_set == 0 || slot.instruction.kind == isa::Kind::atomic) return;
    for (Sequence store = sequence; (store = scheduler_.store_before(store, true)) != 0;) {
      if (window_.notes_on(store).store_set == notes.store_set) return scheduler_.await_address_of(sequence, store);
    }
  }

  [[gnu::noinline]] std::optional<Sequence> find_passing_load(Sequence store) {
    for (Sequence load = store + 1; load < window_.dispatched; ++load) {
      const Slot& slot = window_[load];
      if (slot.instruction.kind != isa::Kind::load || !window_.notes_on(load).is_out_of_order ||
          load - slot.store_distance != store) {
        continue;
      }
      store_sets_->unite(slot.pc, window_[store].pc);
      return load;
    }
    return std::nullopt;
  }

  [[gnu::noinline]] std::optional<Sequence> find_neighbouring_load(Sequence store, Sequence end) {
    const Slot& written = window_[store];
    const Address first(align_down(written.address.value(), granule_));
    const Address last(align_up(end_of(written).value(), granule_));
    for (Sequence load = store + 1; load < end; ++load) {
      const Slot& slot = window_[load];
      if (slot.instruction.kind != isa::Kind::load || slot.retires == Cycle::never()) continue;
      if (slot.address >= last || end_of(slot) <= first) continue;
      store_sets_->unite(slot.pc, written.pc);
      return load;
    }
    return std::nullopt;
  }

  [[gnu::always_inline]] Arrival forward(const Slot& slot, bool is_on_wrong_path, Cycle now) {
    ++counters_["core.forwarded_loads"];
    const Arrival page = is_full && is_on_wrong_path ? memory_.translate_wrongly(slot.address, now)
                                                     : memory_.translate(slot.address, now);
    return later({now + (is_full ? forward_latency_ : 1), Cause::dependences}, page);
  }

  [[gnu::always_inline]] Arrival read(const Slot& slot, Sequence sequence, bool is_on_wrong_path, Cycle now) {
    const bool dirties = slot.instruction.kind == isa::Kind::atomic;
    if constexpr (!is_full) return memory_.template access<false, Slots::may_share>(slot.address, dirties, now);

    TimedCache& cache = memory_.data_cache();
    if (cache.room_for_miss() > now && !cache.holds(slot.address)) [[unlikely]] {
      scheduler_.set_aside(Slots::index_of(sequence));
      blocked_.set(Slots::index_of(sequence));
      ++blocked_count_;
      return {Cycle::never(), Cause::dependences};
    }
    const Arrival arrival = is_on_wrong_path ? memory_.read_wrongly(slot.address, now)
                                             : memory_.template access<true, true>(slot.address, dirties, now);
    return arrival.cause == Cause::l1d ? arrival : after_delay(slot, arrival, now);
  }

  [[gnu::noinline]] Arrival after_delay(const Slot& load, Arrival arrival, Cycle now) {
    const TimedCache& cache = memory_.data_cache();
    if (blocked_count_ != 0) {
      blocked_.for_each([&](size_t index) {
        if (cache.line_of(window_.slots[index].address) == cache.line_of(load.address)) unblock(index);
      });
    }
    const bool may_be_fed = load.instruction.kind == isa::Kind::load && arrival.cause != Cause::dtlb &&
                            arrival.cause != Cause::coherence && !drain_.is_empty();
    if (!may_be_fed || !drain_.covers(load.address, end_of(load))) return arrival;
    ++counters_["core.forwarded_loads"];
    return {now + forward_latency_, Cause::dependences};
  }

  void unblock(size_t index) {
    blocked_.reset(index);
    --blocked_count_;
    scheduler_.put_back(index);
  }

  Slots& window_;
  Scheduler<Slots>& scheduler_;
  Resources& resources_;
  MemorySystem& memory_;
  machine::Counters& counters_;
  tables::StoreSetPort* store_sets_;
  uint64_t forward_latency_;
  uint64_t granule_;
  bool has_store_queue_;

  Bits blocked_;  ///< Loads that would miss, and wait for an MSHR.
  size_t blocked_count_ = 0;
  StoreDrain drain_;
  /// No store to these addresses is younger, so most loads need no search.
  std::array<Sequence, 4 * std::min<size_t>(Slots::size, 256)> latest_stores_{};
};

}  // namespace tdsim::core
