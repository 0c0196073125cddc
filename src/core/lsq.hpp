// The load/store queue (LSQ): orders loads after the stores that they depend on, forwards data between them, and sends
// both to the data cache. It has no entries of its own, since loads and stores stay in the ROB. Their addresses are
// known from execution at dispatch, so it models only when the hardware would learn them.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>
#include <optional>
#include <utility>

#include "memory_system.hpp"
#include "resources.hpp"
#include "scheduler.hpp"
#include "store_buffer.hpp"

namespace tdsim::core {

template <class Rob>
class LoadStoreQueue {
 public:
  static constexpr bool has_features = Rob::has_features;

  static constexpr Cycle pending = Cycle::never() - 1;

  struct Wiring {
    Rob& rob;
    Scheduler<Rob>& scheduler;
    Resources& resources;
    MemorySystem& memory;
    tables::Ports& ports;
    machine::Counters& counters;
  };

  LoadStoreQueue(const machine::Machine& machine, const Wiring& wiring)
      : rob_(wiring.rob),
        scheduler_(wiring.scheduler),
        resources_(wiring.resources),
        memory_(wiring.memory),
        counters_(wiring.counters),
        store_sets_(wiring.ports.store_sets ? &*wiring.ports.store_sets : nullptr),
        forward_latency_(machine.core.forward_latency),
        forward_retry_(static_cast<uint8_t>(machine.core.forward_retry)),
        granule_(machine.store_sets.granule),
        merge_bytes_(machine.core.store_merge),
        has_store_queue_(machine.core.store_queue != 0),
        partial_overlap_waits_(machine.core.partial_overlap_waits) {}

  // Dispatch

  [[gnu::always_inline]] void add(RobEntry& entry, SeqNum sequence) {
    const isa::Kind kind = entry.instruction.kind;
    entry.store_distance = 0;
    scheduler_.add_access(sequence);
    if (kind == isa::Kind::store) {
      remember_store(entry, sequence);
    } else if (kind == isa::Kind::load && entry.source != DataSource::nowhere) {
      entry.source = DataSource::cache;
      const SeqNum latest = std::max(latest_store_at(entry.address), latest_store_at(end_of(entry) - 1));
      if (latest >= rob_.head) find_feeding_store(entry, sequence, std::min(latest + 1, sequence));
    }
    if (loads_pass_stores()) await_store_set(entry, sequence);
  }

  /// Whether a store in the ROB that is older than the given instruction has any of these bytes.
  bool has_store_overlapping(SeqNum before, Address begin, Address end) const {
    while ((before = scheduler_.store_before(before)) != 0) {
      if (rob_[before].address < end && begin < end_of(rob_[before])) return true;
    }
    return false;
  }

  // Issue

  /// Call this when a store's address generation issues. Returns the oldest load that has violated memory order by
  /// passing the store, and so must be replayed. The correct path ends at `mispredicted`, unless that is 0.
  [[gnu::always_inline]] std::optional<SeqNum> on_store_address(SeqNum store, SeqNum mispredicted) {
    if (!loads_pass_stores()) return std::nullopt;
    const RobExtras& extras = rob_.extras_of(store);
    if (extras.store_set != 0) scheduler_.wake_address_waiters(Rob::index_of(store));
    if (Rob::rare(granule_ != 1)) [[unlikely]]
      return find_load_in_granule(store, mispredicted != 0 ? std::min(mispredicted, rob_.tail) : rob_.tail);
    return extras.violates_order ? find_violating_load(store) : std::nullopt;
  }

  /// Performs a load's access, and returns its writeback cycle. That is never if the load must be issued again, after a
  /// store, an MSHR or a page walk. It is `pending` if the access has been made, and this class will write it back.
  [[gnu::always_inline]] Cycle load(RobEntry& entry, SeqNum sequence, bool is_on_wrong_path, Cycle now) {
    if (entry.source == DataSource::nowhere) return now + 1;
    const SeqNum store = sequence - entry.store_distance;
    bool is_forwarded = entry.source == DataSource::older_store && store >= rob_.head;
    if constexpr (has_features) {
      if (loads_pass_stores() && store != sequence && store >= rob_.head) {
        if (scheduler_.lacks_address(store)) {
          // The load passes the store that feeds it. The violation is detected when the store's address issues.
          is_forwarded = false;
          if (!is_on_wrong_path) rob_.extras_of(sequence).violates_order = rob_.extras_of(store).violates_order = true;
        } else if (await_data_of(sequence, store)) {
          return Cycle::never();
        }
      }
      if (partial_overlap_waits_ && overlaps_partly(entry, sequence)) [[unlikely]] {
        ++counters_["core.failed_forwards"];
        return wait(sequence, Wait::store);
      }
    }
    if constexpr (Rob::supports_chip) is_forwarded = is_forwarded && !memory_.is_held_elsewhere(entry.address);
    counters_["core.forwarded_loads"] += !has_features && is_forwarded ? 1U : 0U;
    if constexpr (has_features) return load_with_features(entry, sequence, is_forwarded, is_on_wrong_path, now);
    const bool dirties = entry.instruction.kind == isa::Kind::atomic;
    Arrival arrival = is_forwarded ? later({now + 1, Cause::dependences}, memory_.translate(entry.address, now))
                                   : memory_.template access<Rob::supports_chip>(entry.address, dirties, now);
    entry.cause = arrival.cause;
    return arrival.ready;
  }

  /// Returns the cycle in which a store is complete, or never if it must be issued again after a page walk. Without
  /// page tables it is translated only when it commits.
  [[gnu::always_inline]] Cycle translate_store(RobEntry& entry, SeqNum sequence, bool is_on_wrong_path, Cycle now) {
    if (!memory_.has_walks() || entry.address.value() >> tables::address_bits != 0) return now;
    Arrival page = translate(access_of(entry, is_on_wrong_path), sequence, now);
    if (page.is_pending()) return page.ready;
    if (page.ready > now + 1) entry.cause = Cause::dtlb;
    return page.ready - 1;
  }

  /// Lets the oldest load that waits for an MSHR try again, if one is free, and all that no longer wait for a store.
  [[gnu::always_inline]] void retry_blocked_loads(Cycle now) {
    if (count_of(Wait::store) != 0) [[unlikely]] {
      waiting_for(Wait::store).for_each([this](size_t index) {
        const SeqNum sequence = rob_.head + Rob::index_of(index - rob_.head);
        if (!overlaps_partly(rob_[sequence], sequence)) unblock(index, Wait::store);
      });
    }
    if (count_of(Wait::mshr) == 0 || memory_.data_cache().mshr_free_at() > now) return;
    const Bits& blocked = waiting_for(Wait::mshr);
    SeqNum oldest = rob_.head;
    while (!blocked.test(Rob::index_of(oldest))) {
      const uint64_t rest = blocked.words[Bits::word_of(Rob::index_of(oldest))] >> oldest % 64;
      oldest += rest != 0 ? static_cast<uint64_t>(std::countr_zero(rest)) : 64 - oldest % 64;
    }
    unblock(Rob::index_of(oldest), Wait::mshr);
  }

  /// Finishes the accesses whose answers are no longer pending.
  [[gnu::noinline]] void notice(const News& news, Cycle now) {
    if (news.has_data_pages) {
      waiting_for(Wait::walk).for_each([this](size_t index) {
        if (!memory_.is_being_translated(access_of(rob_.entries[index]))) unblock(index, Wait::walk);
      });
    }
    if (news.data_lines == 0) return;
    waiting_for(Wait::data).for_each([&](size_t index) {
      const MemoryAccess access = access_of(rob_.entries[index]);
      if (!news.may_concern(access.address, access.last())) return;
      Arrival arrival = memory_.arrival_of(access, now);
      if (arrival.is_pending()) return;
      unblock(index, Wait::data);
      scheduler_.issue_access(index, arrival.ready, now);
    });
    store_buffer_.for_each_pending([&](StoreBuffer::Store& store) {
      if (news.may_concern(store.begin, store.end - 1))
        store.leaves = memory_.arrival_of({store.begin, static_cast<unsigned>(store.end - store.begin)}, now).ready;
    });
  }

  // Commit

  /// Whether a committing store joins the one before it in the merge buffer, and so needs no port of its own.
  bool merges(const RobEntry& store) const {
    return Rob::rare(merge_bytes_ != 0) && align_down(store.address.value(), merge_bytes_) == merging_block_;
  }

  /// Writes a committing store to the data cache, and returns the cycle from which commit may go on. A store that must
  /// wait for its line, or for older stores, keeps its store queue entry and goes to the store buffer.
  [[gnu::always_inline]] Cycle write(const RobEntry& entry, SeqNum sequence, Cycle now) {
    scheduler_.commit_store(sequence);
    if (Rob::rare(merge_bytes_ != 0)) merging_block_ = align_down(entry.address.value(), merge_bytes_);
    return write_to_cache(access_of(entry), now);
  }
  /// This form also serves the accesses of a vector store, which take an entry only if they must wait.
  [[gnu::always_inline]] Cycle write_to_cache(const MemoryAccess& access, Cycle now) {
    Arrival arrival;
    if constexpr (has_features) {
      arrival = memory_.template access<Rob>(
          access, memory_.has_walks() ? MemorySystem::translated(now) : memory_.template translate<Rob>(access, now),
          now);
    } else {
      arrival = memory_.template access<Rob::supports_chip>(access.address, true, now);
    }
    if (!Rob::has_extras || (arrival.cause == Cause::l1d && store_buffer_.is_empty())) return now;
    if (!has_store_queue_) return arrival.cause == Cause::coherence ? arrival.ready : now;
    store_buffer_.add({access.address, access.address + access.size, arrival.ready, arrival.cause});
    resources_.allocate_store_entries(1);
    return now;
  }

  /// Frees the store queue entries of buffered stores that are done. Call it before commit in each cycle.
  [[gnu::always_inline]] void drain(Cycle now) {
    if (!store_buffer_.is_empty() && store_buffer_.oldest().leaves <= now)
      resources_.release_store_entries(store_buffer_.drop_written(now));
  }
  size_t loads_blocked() const { return std::accumulate(counts_.begin(), counts_.end(), size_t{0}); }
  const StoreBuffer& store_buffer() const { return store_buffer_; }

  /// Returns the next cycle in which a buffered store leaves, or an MSHR frees for a blocked load.
  Cycle next_event() const {
    const Cycle drained = store_buffer_.is_empty() ? Cycle::never() : store_buffer_.oldest().leaves;
    return count_of(Wait::mshr) == 0 ? drained : std::min(drained, memory_.data_cache().mshr_free_at());
  }

  // State

  void squash(const Mask<Rob::words>& squashed) {
    for (size_t wait = 0; has_features && wait < waiting_.size(); ++wait) {
      if (counts_[wait] != 0) counts_[wait] = (waiting_[wait] -= squashed).count();
    }
  }

  void reset() {
    latest_stores_ = {};
    waiting_ = {};
    counts_ = {};
    store_buffer_.reset();
    merging_block_ = 0;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    store_buffer_.transfer(archive);
    if (merge_bytes_ != 0) archive.value(merging_block_);
    if constexpr (Archive::restores) resources_.allocate_store_entries(store_buffer_.size());
  }

  template <class Archive>
  void transfer(Archive& archive, RobEntry& entry, SeqNum sequence) {
    const size_t index = Rob::index_of(sequence);
    struct {
      uint16_t store_distance;
      DataSource source;
      uint8_t waits;  // A bit for each Wait.
    } state{entry.store_distance, entry.source, 0};
    for (size_t wait = 0; has_features && wait < waiting_.size(); ++wait)
      state.waits |= static_cast<uint8_t>(waiting_[wait].test(index) << wait);
    archive.value(state);
    if constexpr (Archive::restores) {
      entry.store_distance = state.store_distance;
      entry.source = state.source;
      if (state.waits != 0) wait(sequence, static_cast<Wait>(std::countr_zero(state.waits)));
      if (entry.instruction.kind == isa::Kind::store) remember_store(entry, sequence);
    }
  }

 private:
  using Bits = Mask<Rob::words>;

  /// What a load or a store waits for, outside the scheduler.
  enum class Wait : uint8_t {
    mshr,
    store,  ///< One that overlaps the load only in part, and has not written the cache.
    walk,
    data,  ///< Whose answer is pending.
  };

  Bits& waiting_for(Wait wait) { return waiting_[static_cast<size_t>(wait)]; }
  size_t count_of(Wait wait) const { return counts_[static_cast<size_t>(wait)]; }

  Cycle wait(SeqNum sequence, Wait wait) {
    scheduler_.block_load(Rob::index_of(sequence));
    waiting_for(wait).set(Rob::index_of(sequence));
    ++counts_[static_cast<size_t>(wait)];
    return Cycle::never();
  }
  void unblock(size_t index, Wait wait) {
    waiting_for(wait).reset(index);
    --counts_[static_cast<size_t>(wait)];
    scheduler_.unblock_load(index);
  }

  static MemoryAccess access_of(const RobEntry& entry, bool is_on_wrong_path = false) {
    return {entry.address, entry.instruction.access_size(), entry.pc, entry.instruction.kind != isa::Kind::load,
            is_on_wrong_path};
  }
  static Address end_of(const RobEntry& entry) { return entry.address + entry.instruction.access_size(); }
  bool loads_pass_stores() const { return Rob::usual(store_sets_ != nullptr); }
  SeqNum& latest_store_at(Address address) { return latest_stores_[address.value() / 8 % latest_stores_.size()]; }

  void remember_store(const RobEntry& store, SeqNum sequence) {
    latest_store_at(store.address) = latest_store_at(end_of(store) - 1) = sequence;
    if (has_features && store.instruction.funct3 == isa::cache_block_width) [[unlikely]] {
      for (Address word = store.address; word < end_of(store); word += 8) latest_store_at(word) = sequence;
    }
  }

  [[gnu::always_inline]] bool await_data_of(SeqNum load, SeqNum store) {
    const bool waits = scheduler_.await_data_of(load, store);
    if (has_features && waits) rob_.micro_ops_of(load).extra_latency = forward_retry_;
    return waits;
  }

  /// Finds the nearest older store that the load overlaps. Unless loads may pass stores, the load waits for its data.
  void find_feeding_store(RobEntry& load, SeqNum sequence, SeqNum end) {
    while ((end = scheduler_.store_before(end)) != 0) {
      const RobEntry& store = rob_[end];
      if (store.address >= end_of(load) || end_of(store) <= load.address) continue;
      if (!loads_pass_stores()) await_data_of(sequence, end);
      load.store_distance = static_cast<uint16_t>(sequence - end);
      if (store.address <= load.address && end_of(store) >= end_of(load)) load.source = DataSource::older_store;
      return;
    }
  }

  /// Makes a member of a store set wait for the address of the set's youngest store that has not issued.
  [[gnu::always_inline]] void await_store_set(const RobEntry& entry, SeqNum sequence) {
    RobExtras& extras = rob_.extras_of(sequence);
    extras.violates_order = false;
    extras.store_set = store_sets_->set_of(entry.pc);
    if (extras.store_set == 0 || entry.instruction.kind == isa::Kind::atomic) return;
    for (SeqNum store = sequence; (store = scheduler_.store_before(store, true)) != 0;) {
      if (rob_.extras_of(store).store_set == extras.store_set) return scheduler_.await_address_of(sequence, store);
    }
  }

  /// Finds the oldest load that passed this store although the store feeds it, and puts the two in one store set.
  [[gnu::noinline]] std::optional<SeqNum> find_violating_load(SeqNum store) {
    for (SeqNum load = store + 1; load < rob_.tail; ++load) {
      const RobEntry& entry = rob_[load];
      if (entry.instruction.kind != isa::Kind::load || !rob_.extras_of(load).violates_order ||
          load - entry.store_distance != store) {
        continue;
      }
      store_sets_->unite(entry.pc, rob_[store].pc);
      return load;
    }
    return std::nullopt;
  }

  /// The coarse check for a `store_sets.granule` above 1: any younger load that has already accessed the store's
  /// granule counts as a violation.
  [[gnu::noinline]] std::optional<SeqNum> find_load_in_granule(SeqNum store, SeqNum end) {
    const RobEntry& written = rob_[store];
    const Address first(align_down(written.address.value(), granule_));
    const Address last(align_up(end_of(written).value(), granule_));
    for (SeqNum load = store + 1; load < end; ++load) {
      const RobEntry& entry = rob_[load];
      const bool has_accessed = entry.ready_at != Cycle::never() || waiting_for(Wait::data).test(Rob::index_of(load));
      if (entry.instruction.kind != isa::Kind::load || !has_accessed) continue;
      if (entry.address >= last || end_of(entry) <= first) continue;
      store_sets_->unite(entry.pc, written.pc);
      return load;
    }
    return std::nullopt;
  }

  /// Whether the nearest older store that the load knows to overlap it cannot forward all its bytes.
  [[gnu::always_inline]] bool overlaps_partly(const RobEntry& load, SeqNum sequence) const {
    if (const SeqNum store = sequence - load.store_distance; store != sequence && store >= rob_.head)
      return load.source != DataSource::older_store && !scheduler_.lacks_address(store);
    return load.instruction.kind == isa::Kind::load &&
           store_buffer_.overlap_with(load.address, end_of(load)) == StoreBuffer::Overlap::partial;
  }

  /// If the result is pending, the access waits for the walk.
  [[gnu::always_inline]] Arrival translate(const MemoryAccess& access, SeqNum sequence, Cycle now) {
    bool& is_translated = rob_.micro_ops_of(sequence).is_translated;
    Arrival page = is_translated ? MemorySystem::translated(now) : memory_.template translate<Rob>(access, now);
    if (page.is_pending()) [[unlikely]] {
      is_translated = true;
      rob_[sequence].cause = Cause::dtlb;
      wait(sequence, Wait::walk);
    }
    return page;
  }

  [[gnu::always_inline]] Cycle load_with_features(RobEntry& entry, SeqNum sequence, bool is_forwarded,
                                                  bool is_on_wrong_path, Cycle now) {
    if (memory_.template lacks_mshr<Rob>(entry.address, is_forwarded, now)) [[unlikely]] {
      entry.cause = Cause::dependences;
      return wait(sequence, Wait::mshr);
    }
    const MemoryAccess access = access_of(entry, is_on_wrong_path);
    const bool has_walked = rob_.micro_ops_of(sequence).is_translated;
    Arrival page = translate(access, sequence, now);
    if (page.is_pending()) return Cycle::never();
    counters_["core.forwarded_loads"] += is_forwarded ? 1U : 0U;
    Arrival arrival = is_forwarded ? later({now + forward_latency_, Cause::dependences}, page)
                                   : memory_.template access<Rob>(access, page, now);
    if (!is_forwarded && arrival.cause != Cause::l1d) arrival = finish_delayed_load(entry, arrival, now);
    entry.cause = has_walked && arrival.cause <= Cause::l1d ? Cause::dtlb : arrival.cause;
    if (!arrival.is_pending()) [[likely]]
      return arrival.ready;
    wait(sequence, Wait::data);
    return pending;
  }

  /// Handles a load that was not a plain L1D hit. Its line is on its way, so loads that are blocked on that line need
  /// no MSHR any more. A store in the store buffer may also forward the data sooner.
  [[gnu::noinline]] Arrival finish_delayed_load(const RobEntry& load, Arrival arrival, Cycle now) {
    const TimedCache& cache = memory_.data_cache();
    if (count_of(Wait::mshr) != 0) {
      waiting_for(Wait::mshr).for_each([&](size_t index) {
        if (cache.line_of(rob_.entries[index].address) == cache.line_of(load.address)) unblock(index, Wait::mshr);
      });
    }
    const bool may_forward =
        load.instruction.kind == isa::Kind::load && arrival.cause != Cause::dtlb && arrival.cause != Cause::coherence;
    if (!may_forward || store_buffer_.overlap_with(load.address, end_of(load)) != StoreBuffer::Overlap::whole)
      return arrival;
    ++counters_["core.forwarded_loads"];
    return {now + forward_latency_, Cause::dependences};
  }

  Rob& rob_;
  Scheduler<Rob>& scheduler_;
  Resources& resources_;
  MemorySystem& memory_;
  machine::Counters& counters_;
  tables::StoreSetPort* store_sets_;
  uint64_t forward_latency_;
  uint8_t forward_retry_;
  uint64_t granule_;
  uint64_t merge_bytes_;
  bool has_store_queue_;
  bool partial_overlap_waits_;

  std::array<Bits, 4> waiting_;  ///< By Wait.
  std::array<size_t, 4> counts_{};
  StoreBuffer store_buffer_;
  uint64_t merging_block_ = 0;  ///< Where the latest committed store went, if stores merge.
  /// A filter, hashed by 8-byte word: no store in flight to the word is younger than this. So most loads need no search
  /// for an older store.
  std::array<SeqNum, 4 * std::min<size_t>(Rob::size, 256)> latest_stores_{};
};

}  // namespace tdsim::core
