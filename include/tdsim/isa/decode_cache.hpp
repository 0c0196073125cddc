// Spares the interpreter and the detailed core from decoding the same instruction twice.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "tdsim/isa/instruction.hpp"
#include "tdsim/support/units.hpp"

namespace tdsim::isa {

/// A two-byte jump that reaches 2 GiB and needs no register, which RISC-V lacks. In memory it is the reserved encoding
/// `encoding`, which anywhere but at `from` is an illegal instruction as usual. A DecodeCache decodes the trampolines
/// that it is given as jumps. Any other traps, and the process redirects the pc without counting an instruction.
struct Trampoline {
  static constexpr uint16_t encoding = 0x0004;  ///< c.addi4spn with an immediate of 0

  Address from;
  Address to;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& from& to;
  }
};

/// Entries are found by address but matched by their bits, so code that changes needs no invalidation.
class DecodeCache {
 public:
  explicit DecodeCache(std::vector<Trampoline> trampolines = {}, ExtensionSet extensions = usual_extensions)
      : entries_(size), trampolines_(std::move(trampolines)), extensions_(extensions) {}

  /// The reference is valid until the next call.
  const Instruction& decode(Address pc, uint32_t word) {
    Entry& entry = entries_[pc.value() / 2 % size];
    if (entry.word != word) [[unlikely]]
      return miss(entry, pc, word);
    return entry.instruction;
  }
  /// Decodes without reading or filling the cache.
  Instruction decode_afresh(Address pc, uint32_t word) const;

 private:
  static constexpr size_t size = size_t{1} << 16;

  struct Entry {
    uint32_t word = 0;  ///< All zeros is an illegal instruction.
    Instruction instruction;
  };
  const Instruction& miss(Entry& entry, Address pc, uint32_t word);

  std::vector<Entry> entries_;
  std::vector<Trampoline> trampolines_;
  ExtensionSet extensions_;
  Instruction uncached_;
};

}  // namespace tdsim::isa
