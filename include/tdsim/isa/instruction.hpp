// A decoded RISC-V instruction: all that any mode needs to know of it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "tdsim/isa/extensions.hpp"

namespace tdsim::isa {

/// Registers have one numbering: x0 to x31, f0 to f31, and a sink that takes writes to x0.
using Register = uint8_t;
inline constexpr Register zero = 0, ra = 1, sp = 2, tp = 4, t0 = 5, a0 = 10, a7 = 17, f0 = 32, sink = 64;
inline constexpr size_t register_count = 65;

/// An instruction's class, for the pipeline. The order matters, since the predicates below test for ranges.
enum class Kind : uint8_t {
  integer,
  multiply,
  divide,
  float_add,
  float_other,  ///< Moves, comparisons and conversions.
  float_multiply,
  float_fused,
  float_divide,
  float_sqrt,
  load,
  store,
  atomic,
  system,  ///< Calls the kernel, or always traps.
  branch,
  jump,
  call,
  indirect_jump,
  indirect_call,
  function_return,
};
inline constexpr size_t kind_count = static_cast<size_t>(Kind::function_return) + 1;

/// A transfer is any branch or jump.
constexpr bool is_transfer(Kind kind) { return kind >= Kind::branch; }
/// Whether the instruction itself holds the target.
constexpr bool is_direct(Kind kind) { return kind >= Kind::branch && kind <= Kind::call; }
constexpr bool is_call(Kind kind) { return kind == Kind::call || kind == Kind::indirect_call; }
constexpr bool accesses_memory(Kind kind) { return kind >= Kind::load && kind <= Kind::atomic; }

/// A row of the table in encodings.hpp. It has only eight bits, so that the core's entry for an instruction fits in a
/// host cache line. Two large families therefore have one opcode each, and tables of their own.
using Opcode = uint8_t;
inline constexpr Opcode illegal_opcode = 0;
/// Arithmetic in half precision. `immediate` is the row of `half_encodings`.
inline constexpr Opcode half_opcode = 254;
/// `funct3` is the row of `vector_encodings`, and `immediate` the whole word. The registers are the scalar operands,
/// and the kind is `integer`: that is all that the scalar pipeline sees, even of a load or a store.
inline constexpr Opcode vector_opcode = 255;

/// The `funct3` of cbo.zero, whose width no encoding has.
inline constexpr uint8_t cache_block_width = 8;

/// A compressed instruction decodes to the one that it abbreviates, with a length of 2.
struct Instruction {
  Opcode opcode = illegal_opcode;
  Kind kind = Kind::system;
  uint8_t length = 2;
  uint8_t funct3 = 0;  ///< The rounding mode, or the width of a memory access.
  Register rd = sink;
  Register rs1 = zero;  ///< An absent source is x0.
  Register rs2 = zero;
  Register rs3 = zero;
  int32_t immediate = 0;

  /// Bytes that a load, store or atomic moves.
  constexpr unsigned access_size() const { return access_sizes[funct3]; }

  bool operator==(const Instruction&) const = default;

  static constexpr std::array<uint8_t, cache_block_width + 1> access_sizes{1, 2, 4, 8, 1, 2, 4, 8, cache_block_size};
};

constexpr bool is_vector(const Instruction& instruction) { return instruction.opcode == vector_opcode; }

constexpr bool is_compressed(uint32_t word) { return (word & 3) != 3; }

/// Decodes the instruction that starts in the low half of the word. One that needs other extensions is illegal.
Instruction decode(uint32_t word, ExtensionSet extensions);
/// The same, with every extension that tdsim has.
Instruction decode(uint32_t word);
/// The extensions beyond RV64GC that a word needs, if it is legal with all of them.
ExtensionSet extensions_needed_by(uint32_t word);

std::string_view mnemonic(Opcode opcode);

}  // namespace tdsim::isa
