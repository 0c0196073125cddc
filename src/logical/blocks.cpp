#include "tdsim/logical/blocks.hpp"

#include "tdsim/guest/marker.hpp"

namespace tdsim::logical {

Blocks::Block& Blocks::at(Address pc) {
  Block*& known = by_pc_[pc.value()];
  if (known != nullptr) return *known;

  Block block{.first = pc, .last = pc, .index = blocks_.size()};
  for (uint32_t word = 0; memory_.fetch(block.last, word);) {
    block.ending = isa::decode(word);
    if (isa::is_transfer(block.ending.kind) || (block.ending.opcode == isa::illegal_opcode && !guest::marker_in(word)))
      break;
    block.last += isa::is_compressed(word) ? 2U : 4U;
  }
  Block*& same = by_pc_[block.last.value()];
  if (same == nullptr) same = &blocks_.emplace_back(block);
  return *(known = same);
}

void Blocks::leave(Address transfer, Address target) {
  if (!counts_edges()) return;
  Block& block = at(transfer);
  ++block.exits;
  if (block.ending.kind == isa::Kind::branch && target != transfer + block.ending.length) ++block.taken;
  if (block.ending.kind == isa::Kind::indirect_jump)
    targets_of(transfer)[target.value() / 2 % most_targets] = target.value();
}

}  // namespace tdsim::logical
