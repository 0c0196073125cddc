// The part of decoding and disassembly that reads the table of vector instructions.
#pragma once

#include <cstdint>
#include <string>

#include "tdsim/isa/vector.hpp"

namespace tdsim::isa {

/// Returns the illegal instruction if no row matches.
Instruction decode_vector(uint32_t word);
std::string disassemble_vector(const Instruction& instruction);

inline uint32_t word_of(const Instruction& vector) { return static_cast<uint32_t>(vector.immediate); }
SecondSource second_source_of(const VectorEncoding& encoding, uint32_t word);
int8_t immediate_of(const VectorEncoding& encoding, uint32_t word);
/// The logarithm of the bytes in the width field of a load or a store.
int encoded_width_log(uint32_t word);

}  // namespace tdsim::isa
