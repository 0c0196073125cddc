// Register renaming and the issue queue: tracks which dispatched instructions are ready to issue. The state is bit
// masks over the ROB's entries, so that 64 entries are examined at once.
//
// A load or a store is two operations in one entry: address generation, and then the memory access. A store's data
// may be a third.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "dependences.hpp"
#include "rob.hpp"
#include "tdsim/isa/vector_encodings.hpp"
#include "tdsim/machine/machine.hpp"
#include "writebacks.hpp"

namespace tdsim::core {

template <class Rob>
class Scheduler {
 public:
  static constexpr size_t words = Rob::words;
  using Bits = Mask<words>;

  /// What is ready among 64 consecutive entries. Bit i stands for sequence number `first + i`, so lower bits are older.
  struct Ready {
    SeqNum first;
    uint64_t accesses;  ///< Memory accesses, the second operations of loads and stores.
    uint64_t favoured;  ///< First operations that have issue priority.
    uint64_t others;    ///< The remaining first operations.
  };

  Scheduler(const machine::Machine& machine, Rob& rob)
      : rob_(rob),
        is_in_order_(machine.core.issue_order == machine::IssueOrder::in_order),
        loads_pass_stores_(machine.store_sets.entries != 0),
        has_whole_accesses_(machine.core.whole_accesses) {}

  /// Renames the instruction being dispatched, and puts it in the issue queue.
  [[gnu::always_inline]] void add(SeqNum sequence, bool favoured, Cycle now) {
    add(sequence, rob_[sequence].instruction.rs1, rob_[sequence].instruction.rs2, favoured, now);
  }
  /// This form takes other sources, for a fused pair.
  [[gnu::always_inline]] void add(SeqNum sequence, isa::Register rs1, isa::Register rs2, bool favoured, Cycle now) {
    const size_t index = Rob::index_of(sequence);
    RobEntry& entry = rob_.entries[index];
    const isa::Instruction& instruction = entry.instruction;
    const bool is_store = instruction.kind == isa::Kind::store;
    RenameMap& rename_map = *rename_map_;

    // The host can predict these branches, having just executed the instruction.
    await_operand(0, index, rename_map[rs1], now);
    if (is_store) {
      await_operand(data_operand, index, rename_map[rs2], now);
      stores_.set(index);
    } else if (rs2 != isa::zero) {
      await_operand(1, index, rename_map[rs2], now);
      if (instruction.rs3 != isa::zero) [[unlikely]] {
        await_operand(data_operand, index, rename_map[instruction.rs3], now);
        issue_needs_data_.set(index);
      }
    }
    rename_map[instruction.rd] = sequence;
    if (Rob::has_priorities) favoured_.assign(index, favoured);
    unissued_.set(index);
    if constexpr (Rob::has_features) ++unissued_count_;
    entry.ready_at = Cycle::never();
    dependences_.forget_dependants(index);
  }

  /// Renames an instruction that needs no more. It is complete as early as any other could be.
  void add_eliminated(SeqNum sequence, Cycle now) {
    rename(*rename_map_, sequence);
    rob_[sequence].ready_at = now + 3;
  }

  /// Call this for a vector instruction that was just added. The vector unit takes it that a fault-only-first load
  /// leaves vl as it is, so only a scalar use of vl waits for such a load.
  void add_vector(SeqNum sequence, bool reads_length, Cycle now) {
    const size_t index = Rob::index_of(sequence);
    RenameMap& rename_map = *rename_map_;
    const SeqNum producer = rename_map[vector_length];
    const auto is_in_unit = [this](SeqNum own) {
      return isa::vector_encoding_of(rob_[own].instruction).uses_vector_unit();
    };
    if (reads_length && producer >= rob_.head && !(is_in_unit(producer) && is_in_unit(sequence)))
      await_operand(data_operand, index, producer, now);
    issue_needs_data_.set(index);
    rename(rename_map, sequence);
  }

  /// Gives the store that was just added an operation for its data.
  void add_store_data(SeqNum store) {
    data_unissued_.set(Rob::index_of(store));
    ++data_unissued_count_;
  }
  /// Calls `issue(store)` for each such operation that is ready, oldest first. It returns whether the operation issued.
  template <class Issue>
  [[gnu::always_inline]] uint64_t issue_store_data(Issue issue) {
    const uint64_t before = data_unissued_count_;
    for (SeqNum first = oldest_group(); data_unissued_count_ != 0 && first < rob_.tail; first += 64) {
      const size_t word = Bits::word_of(Rob::index_of(first));
      const uint64_t has_data = data_unissued_.words[word] & ~dependences_.waiting(data_operand).words[word];
      for (uint64_t ready = by_age(has_data, first); ready != 0;) {
        const SeqNum store = first + take_lowest(ready);
        if (!issue(store)) continue;
        data_unissued_.reset(Rob::index_of(store));
        --data_unissued_count_;
      }
    }
    return before - data_unissued_count_;
  }
  /// Whether the fused multiply-add that was just added waits for another's result as its addend.
  bool adds_to_fused(SeqNum sequence) const {
    const size_t index = Rob::index_of(sequence);
    return dependences_.waiting(data_operand).test(index) &&
           rob_.entries[dependences_.producer_for(data_operand, index)].instruction.kind == isa::Kind::float_fused;
  }
  bool is_unissued(SeqNum sequence) const { return unissued_.test(Rob::index_of(sequence)); }
  bool is_data_unissued(SeqNum store) const { return data_unissued_.test(Rob::index_of(store)); }

  // These are for late ALUs, which take an operation before its operands are there.

  using Waiting = std::array<Bits, max_operands>;
  Waiting waiting() const { return {dependences_.waiting(0), dependences_.waiting(1), dependences_.waiting(2)}; }
  /// Returns when the operands for which the first operation was `waiting` are written back. That is 0 if there were
  /// none, and very late if any producer has not issued.
  Cycle operands_ready_at(SeqNum sequence, const Waiting& waiting) const {
    const size_t index = Rob::index_of(sequence);
    Cycle ready(0);
    for (size_t operand = 0; operand < max_operands; ++operand) {
      if (waiting[operand].test(index) && (operand != data_operand || issue_needs_data_.test(index)))
        ready = std::max(ready, rob_.entries[dependences_.producer_for(operand, index)].ready_at - 1);
    }
    return ready;
  }
  /// Whether a store was `waiting` for anything but its data.
  static bool lacks_base(SeqNum store, const Waiting& waiting) {
    return waiting[0].test(Rob::index_of(store)) || waiting[1].test(Rob::index_of(store));
  }
  void stop_waiting(SeqNum sequence) {
    Bits one;
    one.set(Rob::index_of(sequence));
    dependences_.remove(one);
  }

  /// Fills `ready` with the operations whose operands are available and that no ordering rule holds back, oldest group
  /// first. Returns the number of groups. The caller applies the issue width and the free units.
  [[gnu::always_inline]] size_t find_ready(std::array<Ready, words>& ready) const {
    SeqNum first = oldest_group();
    // These two masks carry an ordering rule from word to word. On entering a word, each is all ones if no older word
    // had an entry that blocks younger ones, and otherwise 0.
    uint64_t before_unissued_store = ~uint64_t{0};
    uint64_t before_stall = ~uint64_t{0};
    size_t count = 0;
    do {
      const size_t word = Bits::word_of(Rob::index_of(first));
      const auto word_in = [word](const Bits& bits) { return bits.words[word]; };
      // The data operand holds up the memory access. It holds up the first operation only for the entries in
      // `issue_needs_data_`.
      const uint64_t lacks_data =
          word_in(dependences_.waiting(data_operand)) | (Rob::has_features ? word_in(data_unissued_) : 0);
      const uint64_t lacks_operand = word_in(dependences_.waiting(0)) | word_in(dependences_.waiting(1)) |
                                     (lacks_data & word_in(issue_needs_data_));
      uint64_t operations = by_age(word_in(unissued_) & ~lacks_operand, first);
      uint64_t accesses = by_age(word_in(awaiting_access_) & ~lacks_data, first);
      if (!Rob::usual(loads_pass_stores_)) {
        // Without store sets, a load waits for the addresses of all older stores. So only loads older than the oldest
        // unissued store may go. Stores are exempt.
        before_unissued_store &= below_lowest(by_age(word_in(unissued_) & word_in(stores_), first));
        accesses &= before_unissued_store | by_age(word_in(stores_), first);
        // Bit 63 is still set only if no such store has been seen. Negating it spreads it over the next word.
        before_unissued_store = -(before_unissued_store >> 63);
      }
      if (Rob::rare(is_in_order_)) {
        // In the same way, only operations older than the oldest one that lacks an operand may issue in order.
        before_stall &= below_lowest(by_age(word_in(unissued_) & lacks_operand, first));
        operations &= before_stall;
        before_stall = -(before_stall >> 63);
      }
      // In a ring of several words, a group with nothing ready is not counted, and the next overwrites it.
      const uint64_t others = Rob::has_priorities ? operations & ~by_age(word_in(favoured_), first) : 0;
      ready[count] = {first, accesses, operations ^ others, others};
      count += words == 1 || (accesses | operations) != 0 ? 1U : 0U;
    } while (words > 1 && (first += 64) < rob_.tail);
    return count;
  }

  [[gnu::always_inline]] void issue_address(size_t index) {
    leave_issue_queue(index);
    awaiting_access_.set(index);
  }

  [[gnu::always_inline]] void issue_operation(size_t index, Cycle writeback, Cycle now) {
    leave_issue_queue(index);
    schedule_writeback(index, writeback, now);
  }

  /// The vector unit says when the instruction writes back, and `issue_access` then takes that.
  void issue_to_vector_unit(size_t index) { leave_issue_queue(index); }

  [[gnu::always_inline]] void issue_access(size_t index, Cycle writeback, Cycle now) {
    awaiting_access_.reset(index);
    schedule_writeback(index, writeback, now);
  }

  Cycle next_writeback(Cycle now) const { return writebacks_.next(now); }
  [[gnu::always_inline]] void write_back(Cycle now) {
    writebacks_.take_due(rob_, now, [this](size_t index) { dependences_.wake(index); });
  }

  uint64_t unissued_count() const { return unissued_count_; }
  uint64_t data_unissued_count() const { return data_unissued_count_; }
  /// Counts the loads and stores that have their addresses but have not written back, except loads blocked for an MSHR.
  uint64_t accesses_in_flight() const {
    uint64_t count = awaiting_access_.count();
    writebacks_.for_each(
        [&](size_t index) { count += isa::accesses_memory(rob_.entries[index].instruction.kind) ? 1U : 0U; });
    return count;
  }

  // These are for the LSQ.

  /// Returns the youngest store in the ROB that is older than `end`, or 0 if there is none.
  SeqNum store_before(SeqNum end, bool only_if_unissued = false) const {
    while (end > rob_.head) {
      const size_t index = Rob::index_of(end - 1);
      const size_t word = Bits::word_of(index);
      // Shift the entry before `end` to bit 63, so that the leading zeros count the entries back to a store.
      const uint64_t stores = (stores_.words[word] & (only_if_unissued ? unissued_.words[word] : ~uint64_t{0}))
                              << (63 - index % 64);
      end -= stores != 0 ? static_cast<uint64_t>(std::countl_zero(stores)) + 1 : index % 64 + 1;
      if (stores != 0) return end >= rob_.head ? end : 0;
    }
    return 0;
  }

  /// Call this for a load or a store before `await_data_of` or `await_address_of`.
  void add_access(SeqNum sequence) {
    const size_t index = Rob::index_of(sequence);
    Rob::rare(has_whole_accesses_) ? issue_needs_data_.set(index) : issue_needs_data_.reset(index);
  }
  void commit_store(SeqNum sequence) { stores_.reset(Rob::index_of(sequence)); }

  bool lacks_address(SeqNum store) const { return unissued_.test(Rob::index_of(store)); }

  /// Makes a load's access wait for the producer of a store's data. Returns false if the data is available already.
  bool await_data_of(SeqNum load, SeqNum store) {
    const bool waits = dependences_.waiting(data_operand).test(Rob::index_of(store));
    dependences_.link(data_operand, Rob::index_of(load), dependences_.producer_for(data_operand, Rob::index_of(store)),
                      waits);
    return waits;
  }

  /// Makes a load's access, or a store's address generation, wait for an older store's address. A store uses operand 1
  /// for this, which is free because its rs2 is the data operand.
  void await_address_of(SeqNum access, SeqNum store) {
    dependences_.link(stores_.test(Rob::index_of(access)) ? 1 : data_operand, Rob::index_of(access),
                      Rob::index_of(store), true);
  }
  /// Makes a load that was just added wait for an instruction's writeback. It uses operand 1, so the rare load that is
  /// fused with an add, and waits for that operand already, does without.
  void await_completion_of(SeqNum load, SeqNum other, Cycle now) {
    if (!dependences_.waiting(1).test(Rob::index_of(load))) await_operand(1, Rob::index_of(load), other, now);
  }
  void wake_address_waiters(size_t store) {
    dependences_.wake(store);
    dependences_.forget_dependants(store);
  }

  /// A blocked load is left out of `find_ready` until it is unblocked.
  void block_load(size_t load) { awaiting_access_.reset(load); }
  void unblock_load(size_t load) { awaiting_access_.set(load); }

  // Squashing

  void enter_wrong_path() {
    wrong_path_map_ = correct_path_map_;
    rename_map_ = &wrong_path_map_;
  }

  /// Squashes the instructions from `first` on, which must include all of any wrong path. Returns their entries.
  Bits squash(SeqNum first) {
    rename_map_ = &correct_path_map_;
    Bits squashed;
    for (SeqNum next = first; next < rob_.tail;) {
      const uint64_t count = std::min(rob_.tail - next, 64 - next % 64);
      squashed.words[Bits::word_of(Rob::index_of(next))] |= low_bits(static_cast<unsigned>(count)) << next % 64;
      next += count;
    }
    if constexpr (Rob::has_features) {
      unissued_count_ -= (unissued_ & squashed).count();
      if (data_unissued_count_ != 0) data_unissued_count_ = (data_unissued_ -= squashed).count();
    }
    unissued_ -= squashed;
    awaiting_access_ -= squashed;
    stores_ -= squashed;
    writebacks_.remove(squashed);
    dependences_.remove(squashed);
    return squashed;
  }

  /// Rebuilds the rename map from the ROB up to `end`. Call it after a squash that included correct-path instructions.
  void rebuild_rename_map(SeqNum end) {
    correct_path_map_ = {};
    for (SeqNum sequence = rob_.head; sequence < end; ++sequence) rename(correct_path_map_, sequence);
  }

  void reset() {
    rename_map_ = &correct_path_map_;
    correct_path_map_ = {};
    unissued_ = awaiting_access_ = stores_ = data_unissued_ = {};
    unissued_count_ = data_unissued_count_ = 0;
    dependences_.reset();
    writebacks_.reset();
  }

  /// Call this for each dispatched instruction, oldest first, after its ROB entry is transferred. To restore, call
  /// `reset` first.
  template <class Archive>
  void transfer(Archive& archive, SeqNum sequence, bool favoured) {
    const size_t index = Rob::index_of(sequence);
    struct {
      uint16_t stage;
      std::array<uint16_t, max_operands> producer_distances;
    } state{};
    if constexpr (!Archive::restores) {
      state.stage = static_cast<uint16_t>(unissued_.test(index) | awaiting_access_.test(index) << 1 |
                                          writebacks_.includes(index) << 2 | data_unissued_.test(index) << 3);
      for (size_t operand = 0; operand < max_operands; ++operand) {
        const size_t distance = Rob::index_of(sequence - dependences_.producer_for(operand, index));
        state.producer_distances[operand] =
            static_cast<uint16_t>(dependences_.waiting(operand).test(index) ? distance : 0);
      }
    }
    archive.value(state);
    if constexpr (Archive::restores) {
      const RobEntry& entry = rob_[sequence];
      unissued_.set_if(index, (state.stage & 1) != 0);
      unissued_count_ += state.stage & 1U;
      awaiting_access_.set_if(index, (state.stage & 2) != 0);
      if ((state.stage & 4) != 0) writebacks_.add(index, entry.ready_at - 1, archive.now());
      if ((state.stage & 8) != 0) add_store_data(sequence);
      dependences_.forget_dependants(index);
      for (size_t operand = 0; operand < max_operands; ++operand) {
        const uint16_t distance = state.producer_distances[operand];
        dependences_.link(operand, index, Rob::index_of(sequence - distance), distance != 0);
      }
      rename(correct_path_map_, sequence);
      favoured_.assign(index, favoured);
      issue_needs_data_.assign(index, entry.instruction.rs3 != isa::zero || isa::is_vector(entry.instruction) ||
                                          (has_whole_accesses_ && isa::accesses_memory(entry.instruction.kind)));
      stores_.set_if(index, entry.instruction.kind == isa::Kind::store);
    }
  }

 private:
  /// The last operand is rs3 of a fused multiply-add, vl, or what the memory access of a load or a store waits for.
  static constexpr size_t data_operand = 2;
  /// The youngest writer of each architectural register. A writer older than the ROB's head has committed.
  using RenameMap = std::array<SeqNum, isa::register_count + 1>;
  /// The last entry of that map is for vl.
  static constexpr size_t vector_length = isa::register_count;

  // Bits must be in order of age. A ring of one word is rotated to put the ROB's head in bit 0. A larger ring needs no
  // rotation: at least 64 of its entries are outside the ROB, so the tail never wraps into the head's word.
  SeqNum oldest_group() const { return words == 1 ? rob_.head : align_down(rob_.head, 64); }
  static uint64_t by_age(uint64_t bits, SeqNum first) {
    return words == 1 ? std::rotr(bits, static_cast<int>(first % 64)) : bits;
  }

  /// A move makes its destination another name for its source, and the first of a fused pair produces nothing.
  void rename(RenameMap& rename_map, SeqNum sequence) {
    const isa::Register destination = rob_[sequence].instruction.rd;
    if constexpr (Rob::has_features) {
      const MicroOps& micro = rob_.micro_ops_of(sequence);
      if (micro.role == Role::move) rename_map[destination] = rename_map[micro.rs1];
      if (micro.is_eliminated()) return;
      if (const isa::Instruction& own = rob_[sequence].instruction;
          isa::is_vector(own) && isa::vector_encoding_of(own).sets_length())
        rename_map[vector_length] = sequence;
    }
    rename_map[destination] = sequence;
  }

  /// Makes an operand wait for its producer, unless the producer has committed or writes back by the next cycle
  /// (`ready_at` is the cycle after writeback). The consumer could not issue before then anyway.
  [[gnu::always_inline]] void await_operand(size_t operand, size_t consumer, SeqNum producer, Cycle now) {
    const unsigned in_flight = producer >= rob_.head ? 1 : 0;
    const unsigned late = rob_[producer].ready_at > now + 2 ? 1 : 0;
    dependences_.link(operand, consumer, Rob::index_of(producer), (in_flight & late) != 0);
  }

  void leave_issue_queue(size_t index) {
    unissued_.reset(index);
    if constexpr (Rob::has_features) --unissued_count_;
  }

  /// Dependants can issue in the cycle of the writeback.
  [[gnu::always_inline]] void schedule_writeback(size_t index, Cycle writeback, Cycle now) {
    rob_.entries[index].ready_at = writeback + 1;
    // `find_ready` has already run in this cycle, so dependants woken here cannot issue before the next.
    if (writeback <= now + 1) return dependences_.wake(index);
    writebacks_.add(index, writeback, now);
  }

  Rob& rob_;
  bool is_in_order_;
  bool loads_pass_stores_;
  bool has_whole_accesses_;

  Bits unissued_;         ///< The issue queue: entries whose first operation has not issued.
  Bits awaiting_access_;  ///< Loads and stores between their two operations.
  uint64_t unissued_count_ = 0;
  Bits data_unissued_;  ///< Stores whose data is an operation that has not issued.
  uint64_t data_unissued_count_ = 0;
  Bits stores_;
  Bits favoured_;  ///< Stale for an entry that is not in use.
  /// Entries whose first operation also waits for the data operand: fused multiply-adds, vector instructions, and loads
  /// and stores with `core.whole_accesses`. A bit may be stale unless its entry waits for that operand.
  Bits issue_needs_data_;

  RenameMap* rename_map_ = &correct_path_map_;
  RenameMap correct_path_map_{};
  RenameMap wrong_path_map_{};
  Writebacks<Rob> writebacks_;
  Dependences<words> dependences_;
};

}  // namespace tdsim::core
