// Remembers what vtype made of the vector instructions that ran lately, since working that out takes long.
#pragma once

#include <optional>
#include <vector>

#include "tdsim/isa/vector.hpp"

namespace tdsim::core {

class ResolvedVectors {
 public:
  /// Gives what `VectorInstruction::resolve` does, until the next call. `isa` must always be the same.
  const std::optional<isa::VectorInstruction>& find(Address pc, const isa::Instruction& decoded, isa::VectorType type,
                                                    const isa::Isa& isa) {
    if (entries_.empty()) entries_.resize(size);
    Entry& entry = entries_[pc.value() / 4 % size];
    if (!entry.instruction || entry.instruction->decoded != decoded || entry.type != type)
      entry = {type, isa::VectorInstruction::resolve(decoded, type, isa)};
    return entry.instruction;
  }

 private:
  static constexpr size_t size = 256;
  struct Entry {
    isa::VectorType type;
    std::optional<isa::VectorInstruction> instruction;
  };
  std::vector<Entry> entries_;
};

}  // namespace tdsim::core
