// The memory that translated code lives in, and the ways into and out of it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "jit/frame.hpp"
#include "tdsim/support/mapping.hpp"

namespace tdsim::logical::jit {

/// A place where translated code hands control back.
struct Exit {
  enum class Reason : uint8_t {
    interpret,  ///< The instruction at pc needs the interpreter. It has changed nothing yet.
    link,       ///< A direct jump to pc, which had no translation.
    too_long,   ///< The block at pc may be longer than what is left.
    indirect,   ///< A jump to the frame's `missed_pc`.
  };
  Address pc;
  /// For `link`, where the jump ends. For `interpret`, where the instruction's code starts.
  uint32_t code_offset = 0;
  Reason reason = Reason::indirect;
  /// What has run in the block and is not yet on the clock.
  Tally uncharged;
};

using ExitNumber = uint32_t;

/// The usual paths go in the hot part and the rest in the cold. Each knows its own address, so jumps need no labels.
class CodeSpace {
 public:
  CodeSpace(Frame& frame, std::byte* guest_memory);

  x86::Assembler& hot() { return hot_.assembler; }
  x86::Assembler& cold() { return cold_.assembler; }
  const std::byte* next_hot() const { return hot_.next(); }
  const std::byte* next_cold() const { return cold_.next(); }
  uint32_t hot_offset() const { return static_cast<uint32_t>(hot_.assembler.offset()); }

  /// Exits must be added in the order of their code.
  ExitNumber add_exit(const Exit& exit);
  /// Emits cold code that leaves by an exit.
  const std::byte* emit_stub(ExitNumber number);
  /// Leaves with the target in rax.
  const std::byte* indirect_stub() const { return indirect_stub_; }
  /// Points the jump of a `link` exit at its target's code.
  void link(const Exit& exit, const std::byte* target);

  /// Emits a jump over the few bytes up to the next `land`.
  uint32_t skip_if(x86::CondCode condition);
  void land(uint32_t skip);

  bool has_room_for_block() const;
  void clear();

  /// Runs translated code, on the hart's registers, until it leaves.
  Exit run(const std::byte* code) const;

  // For the fault handler, which makes a faulting access leave by its `interpret` exit.

  bool holds(const std::byte* code) const { return code >= memory_.data() && code < hot_.next(); }
  ExitNumber exit_covering(const std::byte* code) const;
  /// Expects the exit's number in eax.
  const std::byte* leave() const { return leave_; }

 private:
  struct Part : asmjit::ErrorHandler {
    Part(std::byte* begin, size_t size);
    const std::byte* next() const { return reinterpret_cast<const std::byte*>(next_byte_of(assembler)); }
    void TDSIM_ASMJIT_NAME(handleError, handle_error)(asmjit::Error error, const char* message,
                                                      asmjit::BaseEmitter* origin) override;

    asmjit::CodeHolder holder;
    x86::Assembler assembler;
  };

  void emit_gates(const Frame& frame, std::byte* guest_memory);

  Mapping memory_;
  Part hot_;
  Part cold_;
  std::vector<Exit> exits_;

  ExitNumber (*enter_)(const std::byte*) = nullptr;
  const std::byte* leave_ = nullptr;
  const std::byte* indirect_stub_ = nullptr;
  size_t gates_size_ = 0;
};

}  // namespace tdsim::logical::jit
