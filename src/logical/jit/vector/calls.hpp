// Lets translated code have any vector instruction executed in C++, without leaving its block.
#pragma once

#include <deque>
#include <optional>

#include "jit/code_space.hpp"
#include "tdsim/logical/warmer.hpp"

namespace tdsim::logical::jit {

class VectorCalls {
 public:
  /// `warmer` is null unless accesses are to be queued for it.
  VectorCalls(Frame& frame, const Interpreter& interpreter, guest::Memory& memory, const Warmer* warmer)
      : frame_(frame), interpreter_(interpreter), bus_(memory), warmer_(warmer) {}

  /// Forgets all calls, and emits the routine that they share. Call it whenever the code space has been cleared.
  void reset(CodeSpace& space);
  /// Emits a call. It leaves the host's zero flag set if the instruction needs the interpreter, and has changed
  /// nothing.
  void emit_call(x86::Assembler& code, Address pc, const isa::Instruction& instruction);

 private:
  struct Site {
    Address pc;
    isa::Instruction instruction;
    uint64_t *rd, *rs1, *rs2;
    isa::VectorType type;  ///< The latest that it has met, which `resolved` is for.
    std::optional<isa::VectorInstruction> resolved;
  };

  /// Allows only what needs no more than a copy, as translated code itself does.
  class DirectBus final : public isa::VectorBus {
   public:
    explicit DirectBus(guest::Memory& memory) : memory_(memory) {}
    uint64_t extent(Address address, uint64_t size, bool is_store) override;
    void read(Address address, std::span<std::byte> bytes) override;
    void write(Address address, std::span<const std::byte> bytes) override;

   private:
    guest::Memory& memory_;
  };

  static bool execute(VectorCalls& self, Site& site);
  uint64_t* place_of(isa::Register guest) const;

  Frame& frame_;
  const Interpreter& interpreter_;
  DirectBus bus_;
  const Warmer* warmer_;
  const std::byte* routine_ = nullptr;
  std::deque<Site> sites_;
};

}  // namespace tdsim::logical::jit
