// Counts the instructions that each basic block executes.
//
// An instruction belongs to the block of the first branch or jump at or after it. That can be told from the code alone,
// so the counts do not depend on what the JIT has translated.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <unordered_map>

#include "tdsim/guest/memory.hpp"
#include "tdsim/isa/instruction.hpp"

namespace tdsim::logical {

class Blocks {
 public:
  struct Block {
    /// Whoever reads these may clear them.
    uint64_t instructions = 0;
    // Only if edges are counted.
    uint64_t exits = 0;
    uint64_t taken = 0;  ///< Of a conditional branch.

    Address first;  ///< Where it was first entered.
    Address last;
    isa::Instruction ending;  ///< Not a transfer, if the code just stops.
    size_t index = 0;
  };

  /// Those of an indirect jump, with zeros between. One may take the place of another.
  static constexpr size_t most_targets = 512;
  using Targets = std::array<uint64_t, most_targets>;

  enum class Edges : bool { ignored, counted };
  explicit Blocks(const guest::Memory& memory, Edges edges = Edges::ignored) : memory_(memory), edges_(edges) {}

  bool counts_edges() const { return edges_ == Edges::counted; }
  /// In the order in which they were found. They never move.
  std::deque<Block>& all() { return blocks_; }
  /// The one that holds an instruction.
  Block& at(Address pc);
  Targets& targets_of(Address jump) { return targets_[jump.value()]; }

  void add(Address pc, uint64_t instructions) { at(pc).instructions += instructions; }
  void leave(Address transfer, Address target);

 private:
  const guest::Memory& memory_;
  Edges edges_;
  std::deque<Block> blocks_;
  std::unordered_map<uint64_t, Block*> by_pc_;
  std::unordered_map<uint64_t, Targets> targets_;
};

}  // namespace tdsim::logical
