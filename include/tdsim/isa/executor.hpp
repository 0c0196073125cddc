// Implements the primitives of semantics.hpp on a hart. The interpreter and the detailed core both execute through it.
#pragma once

#include <optional>

#include "tdsim/isa/semantics.hpp"

namespace tdsim::isa {

/// Executes a Zicsr instruction. Returns false if it is illegal in user mode.
bool access_csr(Hart& hart, const Instruction& instruction, CsrChange change);

/// A Bus has `bool load(Address, T&)` and `bool store(Address, T)`, which return false on a fault.
template <class Bus>
class Executor {
 public:
  Executor(const Instruction& instruction, Address pc, Hart& hart, Bus& bus)
      : instruction_(instruction), pc_(pc), hart_(hart), bus_(bus), outcome_{.next_pc = pc + instruction.length} {}

  /// Copies field by field: copying the whole struct would keep it in memory, and stall the host on every instruction.
  Outcome outcome() const { return {outcome_.next_pc, outcome_.address, outcome_.trap}; }

  static uint64_t constant(uint64_t value) { return value; }
  Address pc() const { return pc_; }
  uint64_t read(Register source) const { return hart_.registers[source]; }
  [[gnu::always_inline]] void write(uint64_t value) { hart_.registers[instruction_.rd] = value; }
  void trap(Trap cause) { outcome_.trap = cause; }

  [[gnu::always_inline]] void jump(uint64_t target) {
    write(outcome_.next_pc.value());
    outcome_.next_pc = Address(target);
  }

  [[gnu::always_inline]] void branch(Condition condition, uint64_t a, uint64_t b, uint64_t target) {
    // Masking keeps the guest's unpredictable branches from becoming the host's.
    const uint64_t taken = holds(condition, a, b) ? ~uint64_t{0} : 0;
    outcome_.next_pc += (target - outcome_.next_pc.value()) & taken;
  }

  template <class T>
  [[gnu::always_inline]] void load(As<T> /*type*/, uint64_t address) {
    outcome_.address = Address(address & hart_.address_mask);
    T value{};
    if (!bus_.load(outcome_.address, value)) [[unlikely]]
      return trap(Trap::load_fault);
    write(widen(value));
  }

  template <class T>
  [[gnu::always_inline]] void store(As<T> /*type*/, uint64_t address, uint64_t value) {
    outcome_.address = Address(address & hart_.address_mask);
    if (!bus_.store(outcome_.address, static_cast<T>(value))) [[unlikely]]
      trap(Trap::store_fault);
  }

  template <class T>
  [[gnu::always_inline]] void load_reserved(As<T> type, uint64_t address) {
    const std::optional<uint64_t> value = load_aligned(type, address);
    if (!value) return;
    hart_.reserved_address = outcome_.address;
    hart_.reserved_value = *value;
    write(*value);
  }

  template <class T>
  [[gnu::always_inline]] void store_conditional(As<T> type, uint64_t address, uint64_t value) {
    const std::optional<uint64_t> old = load_aligned(type, address);
    const bool reserved = hart_.reserved_address == outcome_.address && old == hart_.reserved_value;
    if (reserved) store(type, address, value);
    if (outcome_.trap != Trap::none) return;
    hart_.reserved_address = Address::never();
    write(reserved ? 0 : 1);
  }

  /// Without an operation, the operand replaces what was there.
  template <class T>
  [[gnu::always_inline]] void atomic(As<T> type, uint64_t address, std::optional<Binary> operation, uint64_t operand) {
    const std::optional<uint64_t> old = load_aligned(type, address);
    if (!old) return;
    store(type, address, operation ? apply(*operation, *old, operand) : operand);
    if (outcome_.trap == Trap::none) write(*old);
  }

  /// An operation on a cache block needs leave to read it, and otherwise faults as a store does.
  [[gnu::always_inline]] void check_block(uint64_t address) {
    outcome_.address = Address(address & hart_.address_mask);
    if (!can_read(bus_, outcome_.address)) trap(Trap::store_fault);
  }

  [[gnu::always_inline]] void zero_block(uint64_t address) {
    outcome_.address = Address(align_down(address & hart_.address_mask, cache_block_size));
    if (!write_zeros(bus_, outcome_.address)) trap(Trap::store_fault);
  }

  template <class F>
  [[gnu::always_inline]] void compute(As<F> /*format*/, FloatOperation operation) {
    auto rounding = static_cast<Rounding>(instruction_.funct3);
    if (rounding == Rounding::dynamic) rounding = hart_.rounding;
    if (rounds(operation) && rounding > Rounding::nearest_away) return trap(Trap::illegal_instruction);
    const FloatOperands operands{read(instruction_.rs1), read(instruction_.rs2), read(instruction_.rs3)};
    write(compute_float<F>(operation, operands, rounding, hart_.float_flags));
  }

  [[gnu::always_inline]] void access_csr(CsrChange change) {
    if (!isa::access_csr(hart_, instruction_, change)) trap(Trap::illegal_instruction);
  }

 private:
  // These two are kept out of line, and away from `this`, which can then stay in the host's registers.
  [[gnu::noinline]] static bool can_read(Bus& bus, Address address) {
    uint8_t byte = 0;
    return bus.load(address, byte);
  }
  /// A block lies within one page, so only its first word can fault.
  [[gnu::noinline]] static bool write_zeros(Bus& bus, Address block) {
    for (uint64_t offset = 0; offset < cache_block_size; offset += 8) {
      if (!bus.store(block + offset, uint64_t{0})) return false;
    }
    return true;
  }

  static uint64_t widen(Half value) { return box_of<Half> | static_cast<uint16_t>(value); }
  static uint64_t widen(float value) { return nan_box | std::bit_cast<uint32_t>(value); }
  static uint64_t widen(double value) { return std::bit_cast<uint64_t>(value); }
  static uint64_t widen(std::integral auto value) { return static_cast<uint64_t>(value); }

  template <class T>
  [[gnu::always_inline]] std::optional<uint64_t> load_aligned(As<T> /*type*/, uint64_t address) {
    outcome_.address = Address(address & hart_.address_mask);
    T value{};
    if (address % sizeof(T) == 0 && bus_.load(outcome_.address, value)) return widen(value);
    trap(address % sizeof(T) == 0 ? Trap::load_fault : Trap::misaligned_atomic);
    return std::nullopt;
  }

  const Instruction& instruction_;
  Address pc_;
  Hart& hart_;
  Bus& bus_;
  Outcome outcome_;
};

/// Executes the instruction at `pc`. The hart's own pc and instruction count are the caller's to advance.
template <class Bus>
[[gnu::always_inline]] inline Outcome execute(const Instruction& instruction, Address pc, Hart& hart, Bus& bus) {
  Executor<Bus> executor(instruction, pc, hart, bus);
  perform(instruction, executor);
  return executor.outcome();
}

}  // namespace tdsim::isa
