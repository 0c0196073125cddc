#include "tdsim/isa/decode_cache.hpp"

#include <algorithm>

namespace tdsim::isa {

Instruction DecodeCache::decode_afresh(Address pc, uint32_t word) const {
  const auto trampoline = static_cast<uint16_t>(word) == Trampoline::encoding
                              ? std::ranges::find(trampolines_, pc, &Trampoline::from)
                              : trampolines_.end();
  if (trampoline == trampolines_.end()) return isa::decode(word, extensions_);
  constexpr uint32_t compressed_jump = 0xa001;
  Instruction jump = isa::decode(compressed_jump);
  jump.immediate = static_cast<int32_t>(trampoline->to - pc);
  return jump;
}

/// The meaning of a trampoline's mark depends on its address, and entries are matched by bits, so it is never cached.
const Instruction& DecodeCache::miss(Entry& entry, Address pc, uint32_t word) {
  if (static_cast<uint16_t>(word) == Trampoline::encoding) return uncached_ = decode_afresh(pc, word);
  entry = {word, isa::decode(word, extensions_)};
  return entry.instruction;
}

}  // namespace tdsim::isa
