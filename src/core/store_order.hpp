// Keeps timing consistent with the order in which several cores' accesses execute.
//
// Instructions execute at dispatch, so a load can get the value of another core's store that has yet to commit. Such a
// load is held back until that store has committed, and then has to fetch the line from that core.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "rob.hpp"
#include "tdsim/isa/encodings.hpp"
#include "tdsim/isa/hart.hpp"

namespace tdsim::core {

using isa::operator""_op;

class StoreOrder {
 public:
  /// A live view of one core's progress. Its address also identifies the core.
  struct Progress {
    const SeqNum& rob_head;
    /// The core does nothing before this cycle.
    const Cycle& next_cycle;
  };

  struct Store {
    const Progress* core = nullptr;
    SeqNum sequence = 0;
    uint64_t word = 0;

    bool has_committed() const { return core == nullptr || sequence < core->rob_head; }
  };

  static bool is_fence(const isa::Instruction& instruction) { return instruction.opcode == "fence"_op; }

  /// The fast path of `add`. Records an access that cannot involve another core and returns true, or else returns false
  /// and changes nothing.
  [[gnu::always_inline]] bool add_if_private(isa::Kind kind, Address address, SeqNum sequence, const Progress& core) {
    const uint64_t word = address.value() / 8;
    Store& latest = latest_[word % latest_.size()];
    if (kind == isa::Kind::load) return choose_if_equal(latest.word, word, latest.core == &core ? 1 : 0, 1) != 0;
    if (kind == isa::Kind::atomic || !reserving_.empty()) return false;
    latest = {&core, sequence, word};
    return true;
  }

  /// Records any access that has just executed on the correct path. Returns the other core's store that it must wait
  /// for, if any. A failed SC accesses nothing.
  Store add(RobEntry& entry, SeqNum sequence, const Progress& core, isa::Hart& hart) {
    const isa::Opcode opcode = entry.instruction.opcode;
    if ((opcode == "sc.w"_op || opcode == "sc.d"_op) && hart.registers[entry.instruction.rd] != 0) {
      entry.source = DataSource::nowhere;
      return {};
    }
    const uint64_t word = entry.address.value() / 8;
    Store& latest = latest_[word % latest_.size()];
    const bool is_foreign = latest.word == word && latest.core != &core;
    const Store awaited = is_foreign && entry.instruction.kind != isa::Kind::store ? latest : Store{};
    if (entry.instruction.kind == isa::Kind::load) return awaited;

    latest = {&core, sequence, word};
    if (entry.instruction.kind == isa::Kind::atomic || !reserving_.empty()) update_reservations(entry, hart);
    return awaited;
  }

  /// The same for bytes of a vector access.
  Store add_range(Address address, uint64_t size, bool is_store, SeqNum sequence, const Progress& core,
                  const isa::Hart& hart) {
    Store awaited;
    for (uint64_t word = address.value() / 8; word <= (address.value() + size - 1) / 8; ++word) {
      Store& latest = latest_[word % latest_.size()];
      if (is_store) {
        latest = {&core, sequence, word};
        for (isa::Hart* other : reserving_) {
          if (other != &hart && other->reserved_address.value() / 8 == word) other->reserved_address = Address::never();
        }
      } else if (latest.word == word && latest.core != &core && !latest.has_committed()) {
        awaited = latest;
      }
    }
    return awaited;
  }

 private:
  /// A store ends other harts' reservations, even if it leaves the value as it was.
  void update_reservations(const RobEntry& entry, isa::Hart& hart) {
    const isa::Opcode opcode = entry.instruction.opcode;
    const bool has_written = opcode != "lr.w"_op && opcode != "lr.d"_op;
    std::erase_if(reserving_, [&](isa::Hart* other) {
      if (other != &hart && has_written && other->reserved_address.value() / 8 == entry.address.value() / 8)
        other->reserved_address = Address::never();
      return other == &hart || other->reserved_address == Address::never();
    });
    if (hart.reserved_address != Address::never()) reserving_.push_back(&hart);
  }

  /// The latest store to each 8-byte word, direct-mapped. A collision can lose a load's wait, but never changes a
  /// value.
  std::array<Store, 4096> latest_;
  std::vector<isa::Hart*> reserving_;  ///< The harts that may hold an LR reservation.
};

}  // namespace tdsim::core
