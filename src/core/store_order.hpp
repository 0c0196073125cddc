// Keeps timing true to the order in which several cores' accesses really happen.
//
// Instructions execute at dispatch, so a load can get the value of another core's store that has yet to commit. Such a
// load is held back until that store has committed, and then has to fetch the line from it.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "tdsim/isa/encodings.hpp"
#include "tdsim/isa/hart.hpp"
#include "window.hpp"

namespace tdsim::core {

using isa::operator""_op;

class StoreOrder {
 public:
  /// How far a core has got.
  struct Progress {
    const Sequence& oldest;
    /// It does nothing before this.
    const Cycle& next_cycle;
  };

  struct Store {
    const Progress* core = nullptr;
    Sequence sequence = 0;
    uint64_t word = 0;

    bool has_committed() const { return core == nullptr || sequence < core->oldest; }
  };

  static bool is_fence(const isa::Instruction& instruction) { return instruction.opcode == "fence"_op; }

  /// Takes an access that has nothing to do with other cores, and tells whether it was one.
  [[gnu::always_inline]] bool add_if_private(isa::Kind kind, Address address, Sequence sequence, const Progress& core) {
    const uint64_t word = address.value() / 8;
    Store& latest = latest_[word % latest_.size()];
    if (kind == isa::Kind::load) return choose_if_equal(latest.word, word, latest.core == &core ? 1 : 0, 1) != 0;
    if (kind == isa::Kind::atomic || !reserving_.empty()) return false;
    latest = {&core, sequence, word};
    return true;
  }

  /// Takes any access that has just been executed on the correct path. Returns the store that it must wait for.
  /// An SC that has failed accesses nothing.
  Store add(Slot& slot, Sequence sequence, const Progress& core, isa::Hart& hart) {
    const isa::Opcode opcode = slot.instruction.opcode;
    if ((opcode == "sc.w"_op || opcode == "sc.d"_op) && hart.registers[slot.instruction.rd] != 0) {
      slot.source = Source::nowhere;
      return {};
    }
    const uint64_t word = slot.address.value() / 8;
    Store& latest = latest_[word % latest_.size()];
    const bool is_foreign = latest.word == word && latest.core != &core;
    const Store awaited = is_foreign && slot.instruction.kind != isa::Kind::store ? latest : Store{};
    if (slot.instruction.kind == isa::Kind::load) return awaited;

    latest = {&core, sequence, word};
    if (slot.instruction.kind == isa::Kind::atomic || !reserving_.empty()) keep_reservations(slot, hart);
    return awaited;
  }

 private:
  /// A store ends other harts' reservations, even if it leaves the value as it was.
  void keep_reservations(const Slot& slot, isa::Hart& hart) {
    const isa::Opcode opcode = slot.instruction.opcode;
    const bool has_written = opcode != "lr.w"_op && opcode != "lr.d"_op;
    std::erase_if(reserving_, [&](isa::Hart* other) {
      if (other != &hart && has_written && other->reserved_address.value() / 8 == slot.address.value() / 8)
        other->reserved_address = Address::never();
      return other == &hart || other->reserved_address == Address::never();
    });
    if (hart.reserved_address != Address::never()) reserving_.push_back(&hart);
  }

  std::array<Store, 4096> latest_;
  std::vector<isa::Hart*> reserving_;
};

}  // namespace tdsim::core
