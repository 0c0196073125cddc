// What the files that execute vector instructions share: access to elements and masks, and each other's entry points.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "tdsim/isa/vector.hpp"

namespace tdsim::isa::vector {

/// Room for the largest register group.
using Scratch = std::array<std::byte, max_vector_length>;

template <class T>
[[gnu::always_inline]] inline T element(const std::byte* group, size_t index) {
  T value;
  std::memcpy(&value, group + index * sizeof value, sizeof value);
  return value;
}
template <class T>
[[gnu::always_inline]] inline void set_element(std::byte* group, size_t index, T value) {
  std::memcpy(group + index * sizeof value, &value, sizeof value);
}

/// Calls `visit` with a zero of the unsigned type of so many bytes.
template <class Visit>
[[gnu::always_inline]] inline auto with_width(unsigned width, Visit visit) {
  switch (width) {
    case 1: return visit(uint8_t{0});
    case 2: return visit(uint16_t{0});
    case 4: return visit(uint32_t{0});
    default: return visit(uint64_t{0});
  }
}

inline uint64_t element(const std::byte* group, size_t index, unsigned width) {
  return with_width(width, [&]<class T>(T /*zero*/) -> uint64_t { return element<T>(group, index); });
}
inline void set_element(std::byte* group, size_t index, unsigned width, uint64_t value) {
  with_width(width, [&]<class T>(T /*zero*/) { set_element(group, index, static_cast<T>(value)); });
}

inline bool bit(const std::byte* mask, size_t index) {
  return (static_cast<unsigned>(mask[index / 8]) >> index % 8 & 1) != 0;
}
inline void set_bit(std::byte* mask, size_t index, bool value) {
  mask[index / 8] = (mask[index / 8] & ~(std::byte{1} << index % 8)) | static_cast<std::byte>(value) << index % 8;
}

/// The elements that an instruction acts on.
struct Body {
  size_t begin = 0;
  size_t end = 0;
  const std::byte* mask = nullptr;  ///< Null if all are active.

  bool is_active(size_t index) const { return mask == nullptr || bit(mask, index); }
  template <class Visit>
  [[gnu::always_inline]] void for_each_active(Visit visit) const {
    for (size_t index = begin; index < end; ++index) {
      if (is_active(index)) visit(index);
    }
  }
  /// A bit for each active element among the 64 from `64 * word` on.
  uint64_t active_bits(size_t word) const {
    const auto below = [word](size_t limit) {
      return limit <= 64 * word ? 0 : ~uint64_t{0} >> (64 - std::min<size_t>(limit - 64 * word, 64));
    };
    return below(end) & ~below(begin) & (mask == nullptr ? ~uint64_t{0} : element<uint64_t>(mask, word));
  }
  size_t words() const { return (end + 63) / 64; }
};

/// One instruction that is being executed.
struct Execution {
  const VectorInstruction& instruction;
  Hart& hart;
  std::byte* registers;
  Body body;

  std::byte* at(const RegisterGroup& group) const {
    return registers + size_t{group.first} * instruction.register_bytes;
  }
  /// What stands in the place of vs1, if that is no vector. A floating-point number is taken out of its NaN box.
  uint64_t scalar() const;
};

/// The operands of an `operation`, which all have one width.
struct Lanes {
  std::byte* result;
  const std::byte* x;
  const std::byte* y;
  const std::byte* z;
  unsigned width;
};

// integer.cpp
/// It may write the results of inactive elements too, but raises no flag for them.
void compute(IntegerOperation operation, const Lanes& lanes, const Body& body, VectorControl& control);
uint64_t reduce(IntegerOperation operation, uint64_t start, const std::byte* elements, unsigned width,
                const Body& body);

// float.cpp
void compute(FloatOperation operation, const Lanes& lanes, const Body& body, Context& context);
uint64_t reduce(FloatOperation operation, uint64_t start, const std::byte* elements, unsigned width, const Body& body,
                Context& context);
/// Converts the active elements to the format that is twice as wide.
void widen_floats(std::byte* result, const std::byte* source, unsigned source_width, const Body& body,
                  Context& context);
void convert(const Execution& execution);
uint64_t unbox(uint64_t contents, unsigned width);

// arithmetic.cpp
void execute_elementwise(const Execution& execution);
void execute_reduction(const Execution& execution);

// rearrangement.cpp
void execute_on_masks(const Execution& execution);
void execute_permutation(const Execution& execution);

// memory.cpp
Outcome access_memory(const Execution& execution, VectorBus& bus, OnFault on_fault);

}  // namespace tdsim::isa::vector
