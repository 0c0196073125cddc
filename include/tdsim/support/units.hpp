// The three 64-bit quantities that a simulator must never confuse.
#pragma once

#include <cstdint>
#include <limits>

namespace tdsim {

/// A point on one axis. Points of one kind compare and subtract; a plain number is a distance between them.
template <class Axis>
class Ordinal {
 public:
  constexpr Ordinal() = default;
  constexpr explicit Ordinal(uint64_t value) : value_(value) {}

  /// Later than anything that happens.
  static constexpr Ordinal never() { return Ordinal(std::numeric_limits<uint64_t>::max()); }

  constexpr uint64_t value() const { return value_; }

  constexpr Ordinal& operator+=(uint64_t distance) {
    value_ += distance;
    return *this;
  }
  constexpr Ordinal& operator++() { return *this += 1; }

  friend constexpr Ordinal operator+(Ordinal point, uint64_t distance) { return Ordinal(point.value_ + distance); }
  friend constexpr Ordinal operator-(Ordinal point, uint64_t distance) { return Ordinal(point.value_ - distance); }
  friend constexpr uint64_t operator-(Ordinal to, Ordinal from) { return to.value_ - from.value_; }

  // Spelled out, because compilers do not always reduce a three-way comparison to one instruction.
  friend constexpr bool operator==(Ordinal a, Ordinal b) { return a.value_ == b.value_; }
  friend constexpr bool operator<(Ordinal a, Ordinal b) { return a.value_ < b.value_; }
  friend constexpr bool operator>(Ordinal a, Ordinal b) { return a.value_ > b.value_; }
  friend constexpr bool operator<=(Ordinal a, Ordinal b) { return a.value_ <= b.value_; }
  friend constexpr bool operator>=(Ordinal a, Ordinal b) { return a.value_ >= b.value_; }

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& value_;
  }

 private:
  uint64_t value_ = 0;
};

/// A guest virtual address.
using Address = Ordinal<struct AddressAxis>;
/// A simulated clock cycle.
using Cycle = Ordinal<struct CycleAxis>;
/// Instructions executed since the guest started: a position on the time axis that ranks divide.
using InstructionCount = Ordinal<struct InstructionAxis>;

}  // namespace tdsim
