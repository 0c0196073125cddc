// Finds or translates the code for the guest's pc, runs it, and deals with why it came back.
#include <algorithm>
#include <optional>
#include <utility>

#include "jit/float_lowering.hpp"
#include "jit/jit.hpp"
#include "jit/translator.hpp"

namespace tdsim::logical {
namespace jit {
namespace {

class Driver final : public Jit {
 public:
  Driver(guest::Process& process, Interpreter& interpreter, bool warms_tables)
      : process_(process),
        interpreter_(interpreter),
        frame_(new Frame),  // Not zeroed, so that its room for signals costs nothing.
        space_(*frame_, process.memory().base()),
        context_{process.memory(), space_, *frame_, translations_, warms_tables} {}

  void run_until(InstructionCount end, Warmer* warmer) override {
    if (warmer == nullptr) {
      while (interpreter_.has_work_before(end)) advance(std::min(end, process_.deadline()) - process_.position());
      return;
    }
    frame_->probes.reset(warmer->tables());
    while (interpreter_.has_work_before(end)) {
      advance(std::min(std::min(end, process_.deadline()) - process_.position(), longest_slice));
      frame_->probes.drain(*warmer);
    }
  }

 private:
  /// Makes some progress, of at most so many instructions.
  void advance(uint64_t most) {
    const bool is_worthwhile = most >= longest_block && host_has(process_.hart().rounding);
    const std::byte* code = is_worthwhile ? code_at(process_.hart().pc) : nullptr;
    if (code == nullptr) return interpret();

    const Exit exit = run(code, static_cast<int64_t>(std::min(most, uint64_t{1} << 62)));
    if (exit.reason == Exit::Reason::interpret) interpret();
    if (exit.reason == Exit::Reason::link) {
      const uint64_t generation = generation_;
      const std::byte* target = code_at(exit.pc);
      if (target != nullptr && generation_ == generation) space_.link(exit, target);
    }
  }

  Exit run(const std::byte* code, int64_t most) {
    isa::Hart& hart = process_.hart();
    Frame& frame = *frame_;
    frame.registers = hart.registers;
    frame.guest_mxcsr = mxcsr_for(hart.rounding);
    frame.budget = most - longest_block;

    const Exit exit = space_.run(code);

    hart.registers = frame.registers;
    hart.float_flags |= flags_in(frame.guest_mxcsr);
    hart.executed += static_cast<uint64_t>(most - longest_block - frame.budget) + exit.instructions;
    hart.pc = exit.reason == Exit::Reason::indirect ? frame.missed_pc : exit.pc;
    frame.probes.data_accesses += exit.data_accesses;
    return exit;
  }

  void interpret() {
    const Step step = interpreter_.step();
    if (context_.warms_tables) frame_->probes.observe(step);
    if (step.instruction.kind == isa::Kind::store && step.accessed_memory() && process_.memory().watches_stores()) {
      process_.memory().open_for_direct_stores(Address(process_.hart().registers[step.instruction.rs1]));
    }
  }

  const std::byte* code_at(Address pc) {
    if (code_version_ != process_.memory().code_version() || !space_.has_room_for_block()) forget_translations();
    JumpEntry& entry = frame_->jump_entry(pc);
    if (entry.pc == pc) return entry.code;

    const auto found = translations_.find(pc.value());
    const std::byte* code = found != translations_.end() ? found->second : translate(context_, pc);
    // Translating from a writable page turns on the watch over stores, which all code must then keep.
    if (code_version_ != process_.memory().code_version()) return code_at(pc);
    if (code != nullptr) entry = {pc, code};
    return code;
  }

  void forget_translations() {
    for (const auto& [pc, code] : translations_) frame_->jump_entry(Address(pc)) = {};
    translations_ = {};
    space_.clear();
    code_version_ = process_.memory().code_version();
    ++generation_;
  }

  guest::Process& process_;
  Interpreter& interpreter_;
  std::unique_ptr<Frame> frame_;
  CodeSpace space_;
  Translations translations_;
  TranslationContext context_;
  uint64_t code_version_ = 0;
  uint64_t generation_ = 0;
};

}  // namespace
}  // namespace jit

bool host_runs_jit() {
  const asmjit::CpuFeatures::X86& features = asmjit::CpuInfo::host().features().x86();
  return features.hasAVX2() && features.hasBMI() && features.hasBMI2() && features.hasFMA() && features.hasLZCNT();
}

std::unique_ptr<Jit> make_jit(guest::Process& process, Interpreter& interpreter, bool warms_tables) {
  return std::make_unique<jit::Driver>(process, interpreter, warms_tables);
}

}  // namespace tdsim::logical
