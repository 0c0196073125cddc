#include "tdsim/guest/patch.hpp"

#include "abi.hpp"

namespace tdsim::guest {

void Patch::apply_to(Memory& memory) const {
  memory.map({code, readable | executable});
  if (!data.empty()) memory.map({data, readable | writable});
  memory.overwrite(code.begin, std::as_bytes(std::span(bytes)));
  for (const isa::Detour& detour : detours) memory.overwrite(detour.from, abi::bytes_of(isa::Detour::mark));
}

}  // namespace tdsim::guest
