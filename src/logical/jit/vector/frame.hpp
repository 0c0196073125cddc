// The part of the Frame that vector code uses.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "tdsim/isa/instruction.hpp"
#include "tdsim/isa/vector_state.hpp"

namespace tdsim::logical::jit {

/// The bytes of a host vector register, and the most bytes of a guest's register group that get inline code.
inline constexpr uint32_t chunk_bytes = 32, max_inline_bytes = 512;

/// Translated code has only two host vector registers, so it takes its other operands from here.
struct VectorFrame {
  struct alignas(chunk_bytes) Chunk {
    std::array<uint8_t, chunk_bytes> bytes;
  };

  VectorFrame();

  /// A copy of the hart's, while translated code runs. It never starts with vstart above 0.
  isa::VectorControl control;
  /// The hart's registers, or null before their first use.
  std::byte* registers = nullptr;
  /// Holds the guest's scalar registers that live in host ones, during a call of C++.
  std::array<uint64_t, isa::register_count> saved{};

  Chunk splat{};  ///< The present instruction's scalar operand, in every lane.
  std::array<Chunk, 3> spills{};

  // Constants. The arrays are by the logarithm of an element's bytes.
  Chunk zeros{};
  Chunk mask_byte_of_lane{};           ///< Shuffles each byte of a mask into the eight lanes that it is for.
  std::array<Chunk, 4> bit_of_lane{};  ///< The bit of a mask that is for each lane.
  std::array<Chunk, 4> sign_bits{};
  std::array<Chunk, 4> shift_limits{};  ///< The largest shift amount.
  std::array<Chunk, 4> low_halves{};    ///< Shuffles the low half of each lane to the front of its 16 bytes.
  std::array<std::array<Chunk, max_inline_bytes / chunk_bytes>, 4> indices{};
};

}  // namespace tdsim::logical::jit
