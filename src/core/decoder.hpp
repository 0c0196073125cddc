// What the decode stage recognizes: pairs to fuse, moves to eliminate and software prefetches.
#pragma once

#include <algorithm>
#include <bit>

#include "rob.hpp"
#include "tdsim/isa/prefetch_hints.hpp"
#include "tdsim/machine/machine.hpp"

namespace tdsim::core {

class Decoder {
 public:
  explicit Decoder(const machine::Machine& machine)
      : fusion_(machine.fusion),
        fuses_(fusion_.any()),
        eliminates_moves_(machine.core.eliminates_moves),
        prefetches_(machine.core.software_prefetch) {}

  bool has_work() const { return fuses_ || eliminates_moves_ || prefetches_; }

  /// Gives the instruction its role. It may fuse with the one before it only if both reach decode together.
  template <class Rob>
  [[gnu::always_inline]] void decode(Rob& rob, SeqNum sequence, bool has_neighbour) const {
    const isa::Instruction& instruction = rob[sequence].instruction;
    MicroOps& micro = rob.micro_ops_of(sequence);
    if (instruction.rd == isa::sink) {
      if (prefetches_ && isa::is_prefetch(instruction)) micro.role = Role::prefetch;
      return;
    }
    // In every pair, the second overwrites the result of the first. So one register holds all that the pair produces.
    if (fuses_ && rob[sequence - 1].instruction.rd == instruction.rd && has_neighbour &&
        fuse(rob[sequence - 1].instruction, rob.micro_ops_of(sequence - 1), instruction, micro))
      return;
    if (eliminates_moves_ && is_move(instruction)) {
      micro.role = Role::move;
      micro.rs1 = std::max(instruction.rs1, instruction.rs2);
    }
  }

 private:
  /// `mv`, in its two encodings, and `fmv.d`. Setting a register to 0 is a move from x0.
  static bool is_move(const isa::Instruction& instruction) {
    using isa::operator""_op;
    // The host could not predict a branch on the opcode.
    const auto is = [&instruction](isa::Opcode opcode, bool has_operands) {
      return unsigned{instruction.opcode == opcode} & unsigned{has_operands};
    };
    return (is("addi"_op, instruction.immediate == 0) | is("add"_op, instruction.rs1 == isa::zero) |
            is("fsgnj.d"_op, instruction.rs1 == instruction.rs2)) != 0;
  }

  bool fuse(const isa::Instruction& first, MicroOps& first_micro, const isa::Instruction& second,
            MicroOps& second_micro) const;

  machine::Fusion fusion_;
  bool fuses_;
  bool eliminates_moves_;
  bool prefetches_;
};

/// The bits that an integer divide's quotient can have, by the lengths of its operands.
unsigned quotient_bits(const isa::Instruction& divide, uint64_t dividend, uint64_t divisor);

}  // namespace tdsim::core
