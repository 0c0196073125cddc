// Spares the interpreter and the detailed core from decoding the same instruction twice.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "tdsim/isa/instruction.hpp"
#include "tdsim/support/units.hpp"

namespace tdsim::isa {

/// A jump of two bytes that reaches 2 GiB and needs no register, which RISC-V lacks. In memory it is a mark, and
/// anywhere but at `from` that is an illegal instruction as usual. A process follows its detours itself, so that they
/// take no instruction. Only those that a DecodeCache is given are executed.
struct Detour {
  static constexpr uint16_t mark = 0x8000;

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
  explicit DecodeCache(std::vector<Detour> detours = {}) : entries_(size), detours_(std::move(detours)) {}

  /// The reference lasts until the next call.
  const Instruction& decode(Address pc, uint32_t word) {
    Entry& entry = entries_[pc.value() / 2 % size];
    if (entry.word != word) [[unlikely]]
      return miss(entry, pc, word);
    return entry.instruction;
  }
  Instruction decode_afresh(Address pc, uint32_t word) const;

 private:
  static constexpr size_t size = size_t{1} << 16;

  struct Entry {
    uint32_t word = 0;  ///< All zeros is an illegal instruction.
    Instruction instruction;
  };
  const Instruction& miss(Entry& entry, Address pc, uint32_t word);

  std::vector<Entry> entries_;
  std::vector<Detour> detours_;
  Instruction marked_;
};

}  // namespace tdsim::isa
