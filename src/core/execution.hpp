// Instructions execute at dispatch, in order. The rest of the core only models time.
//
// After a mispredicted branch they execute too, on a copy of the registers and with their stores held back, so that
// wrong-path loads go to the addresses that they really would.
#pragma once

#include <cstdint>
#include <cstring>
#include <utility>
#include <vector>

#include "tdsim/guest/process.hpp"
#include "tdsim/isa/executor.hpp"
#include "window.hpp"

namespace tdsim::core {

class Execution {
 public:
  Execution(isa::Hart& hart, guest::Memory& memory) : real_hart_(hart), memory_(memory), hart_(&real_hart_) {}

  bool is_on_wrong_path() const { return hart_ != &real_hart_; }
  /// Counts the wrong path's instructions too, while on it.
  InstructionCount position() const { return hart_->executed; }

  void enter_wrong_path() {
    shadow_hart_ = real_hart_;
    hart_ = &shadow_hart_;
  }

  void leave_wrong_path() {
    hart_ = &real_hart_;
    held_stores_.clear();
  }

  /// If the instruction traps, nothing has changed.
  [[gnu::always_inline]] isa::Outcome execute(const Slot& slot) {
    isa::Hart& hart = *hart_;
    const isa::Outcome outcome = isa::execute(slot.instruction, slot.pc, hart, *this);
    if (outcome.trap == isa::Trap::none) [[likely]] {
      hart.pc = outcome.next_pc;
      ++hart.executed;
    }
    return outcome;
  }

  isa::Outcome execute_out_of_line(const Slot& slot);

  /// Whether the load just executed, on the wrong path, had a bad address.
  bool take_bad_address() { return std::exchange(bad_address_, false); }

  // The bus that instructions see.

  template <class T>
  [[gnu::always_inline]] bool load(Address address, T& value) {
    if (!memory_.load(address, value)) [[unlikely]]
      return bad_address_ = is_on_wrong_path();
    if (!held_stores_.empty()) [[unlikely]] {
      const uint64_t bytes = overlay(address, sizeof value);
      std::memcpy(&value, &bytes, sizeof value);
    }
    return true;
  }

  template <class T>
  [[gnu::always_inline]] bool store(Address address, T value) {
    if (!is_on_wrong_path()) [[likely]]
      return memory_.store(address, value);
    hold({address, sizeof value, static_cast<uint64_t>(value)});
    return true;
  }

 private:
  struct HeldStore {
    Address address;
    uint64_t size;
    uint64_t value;
  };

  [[gnu::noinline]] void hold(const HeldStore& store) { held_stores_.push_back(store); }

  [[gnu::noinline]] uint64_t overlay(Address address, uint64_t size) const {
    uint64_t value = 0;
    std::memcpy(&value, memory_.base() + address.value(), size);
    for (const HeldStore& store : held_stores_) {
      const uint64_t mask = low_bits(static_cast<unsigned>(8 * store.size));
      if (const uint64_t above = store.address - address; above < size) {
        value = (value & ~(mask << 8 * above)) | (store.value & mask) << 8 * above;
      } else if (const uint64_t below = address - store.address; below < store.size) {
        value = (value & ~(mask >> 8 * below)) | (store.value & mask) >> 8 * below;
      }
    }
    return value;
  }

  isa::Hart& real_hart_;
  guest::Memory& memory_;
  isa::Hart* hart_;
  isa::Hart shadow_hart_;
  std::vector<HeldStore> held_stores_;
  bool bad_address_ = false;
};

}  // namespace tdsim::core
