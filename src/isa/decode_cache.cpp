#include "tdsim/isa/decode_cache.hpp"

#include <algorithm>

namespace tdsim::isa {

Instruction DecodeCache::decode_afresh(Address pc, uint32_t word) const {
  const auto detour =
      static_cast<uint16_t>(word) == Detour::mark ? std::ranges::find(detours_, pc, &Detour::from) : detours_.end();
  if (detour == detours_.end()) return isa::decode(word);
  constexpr uint32_t compressed_jump = 0xa001;
  Instruction jump = isa::decode(compressed_jump);
  jump.immediate = static_cast<int32_t>(detour->to - pc);
  return jump;
}

/// What a mark means depends on where it is, so no entry may hold one.
const Instruction& DecodeCache::miss(Entry& entry, Address pc, uint32_t word) {
  if (static_cast<uint16_t>(word) == Detour::mark) return marked_ = decode_afresh(pc, word);
  entry = {word, isa::decode(word)};
  return entry.instruction;
}

}  // namespace tdsim::isa
