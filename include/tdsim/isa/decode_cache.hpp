// Spares the interpreter and the detailed core from decoding the same instruction twice.
#pragma once

#include <cstdint>
#include <vector>

#include "tdsim/isa/instruction.hpp"
#include "tdsim/support/units.hpp"

namespace tdsim::isa {

/// Entries are found by address but matched by their bits, so code that changes needs no invalidation.
class DecodeCache {
 public:
  DecodeCache() : entries_(size) {}

  const Instruction& decode(Address pc, uint32_t word) {
    Entry& entry = entries_[pc.value() / 2 % size];
    if (entry.word != word) [[unlikely]]
      entry = {word, isa::decode(word)};
    return entry.instruction;
  }

 private:
  static constexpr size_t size = size_t{1} << 16;

  struct Entry {
    uint32_t word = 0;  ///< All zeros is an illegal instruction.
    Instruction instruction;
  };
  std::vector<Entry> entries_;
};

}  // namespace tdsim::isa
