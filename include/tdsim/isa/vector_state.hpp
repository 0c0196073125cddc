// The architectural state of the V extension.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace tdsim::isa {

/// The vtype register. Bits 0 to 7 are as in the manual, and bit 8 is vill.
struct VectorType {
  static constexpr uint16_t illegal = 0x100;

  /// Returns what vtype becomes when `vsetvl` asks for these bits.
  static constexpr VectorType requested(uint64_t bits) {
    const VectorType type{static_cast<uint16_t>(bits)};
    // A fraction of a register must have room for an element, even if the register is only as long as the widest one.
    const bool is_supported = bits < illegal && type.width_log() <= 3 && type.width_log() <= 3 + type.group_log();
    return is_supported ? type : VectorType();
  }

  constexpr bool is_illegal() const { return bits == illegal; }
  /// The logarithm of SEW, in bytes.
  constexpr int width_log() const { return bits >> 3 & 7; }
  /// The logarithm of LMUL.
  constexpr int group_log() const { return (bits & 3) - (bits & 4); }
  constexpr bool is_tail_agnostic() const { return (bits & 0x40) != 0; }
  constexpr bool is_mask_agnostic() const { return (bits & 0x80) != 0; }
  /// VLMAX, for registers of so many bits.
  constexpr uint32_t max_length(uint64_t vector_length) const {
    return is_illegal() ? 0 : static_cast<uint32_t>(vector_length >> (3 + width_log() - group_log()));
  }
  constexpr uint64_t csr() const { return is_illegal() ? uint64_t{1} << 63 : bits; }

  bool operator==(const VectorType&) const = default;

  uint16_t bits = illegal;
};

enum class FixedRounding : uint8_t { nearest_up, nearest_even, down, odd };

/// The vector CSRs. Translated code checks `type` and `length` as one word.
struct alignas(8) VectorControl {
  VectorType type;
  uint16_t length = 0;  ///< vl
  uint16_t start = 0;   ///< vstart
  FixedRounding rounding = FixedRounding::nearest_up;
  bool has_saturated = false;

  uint64_t vcsr() const { return static_cast<uint64_t>(rounding) << 1 | (has_saturated ? 1 : 0); }
  void set_vcsr(uint64_t value) {
    rounding = static_cast<FixedRounding>(value >> 1 & 3);
    has_saturated = (value & 1) != 0;
  }
};

inline constexpr unsigned vector_register_count = 32;

/// As in Linux, a thread gets its registers when it first uses the extension. So other threads are cheap to copy.
class VectorState : public VectorControl {
 public:
  bool is_in_use() const { return !lines_.empty(); }
  void begin_use(uint64_t vector_length) {
    if (lines_.empty()) lines_.resize(vector_register_count * vector_length / 8 / sizeof(Line));
  }
  /// VLEN, or 0 before the first use.
  uint64_t register_bits() const { return 8 * registers().size() / vector_register_count; }

  /// All the registers, from v0 on.
  std::span<std::byte> registers() { return std::as_writable_bytes(std::span(lines_)); }
  std::span<const std::byte> registers() const { return std::as_bytes(std::span(lines_)); }

 private:
  /// The alignment keeps the host's own vector accesses within its cache lines.
  struct alignas(64) Line {
    std::array<std::byte, 64> bytes;
  };
  std::vector<Line> lines_;
};

}  // namespace tdsim::isa
