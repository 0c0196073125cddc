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
  Driver(guest::Process& process, Interpreter& interpreter, Warmer* warmer, uint8_t patience)
      : process_(process),
        interpreter_(interpreter),
        warmer_(warmer),
        frame_(new Frame),  // Not zeroed, so that its room for signals costs nothing.
        space_(*frame_, process.memory().base()),
        translations_(patience),
        context_{process.memory(), process.decoded(), space_, *frame_, translations_, interpreter.instruments()} {
    if (warmer != nullptr) frame_->probes.data.attach(warmer->tables());
    forget_translations();
  }

  void run_until(InstructionCount end) override {
    process_.memory().prepare_direct_stores();
    while (interpreter_.has_work_before(end)) {
      if (interpreter_.position() >= epoch_ + Tally::most_instructions) hand_back_tables();
      if (!holds_tables_) epoch_ = interpreter_.position();
      const InstructionCount stop = std::min(end, epoch_ + Tally::most_instructions);
      warmer_ != nullptr ? warm_until(stop) : execute_until(stop);
    }
  }

  void hand_back_tables() override {
    if (std::exchange(holds_tables_, false) && warmer_->sides().memory) frame_->probes.data.hand_back();
  }

 private:
  void take_over_tables() {
    if (std::exchange(holds_tables_, true)) return;
    frame_->probes.reset(warmer_->tables());
    if (warmer_->sides().memory) frame_->probes.data.take_over();
  }

  void execute_until(InstructionCount end) {
    while (interpreter_.has_work_before(end)) advance(end);
  }

  void warm_until(InstructionCount end) {
    take_over_tables();
    while (interpreter_.has_work_before(end)) {
      const InstructionCount slice_ends = std::min(end, interpreter_.position() + longest_slice);
      do {
        advance(slice_ends);
        // The watcher hears of an arrival only once the counters are up to date.
      } while (interpreter_.position() + longest_block < slice_ends && interpreter_.is_running() &&
               interpreter_.has_work_before(end));
      frame_->probes.drain(*warmer_);
    }
  }

  Stamp now() const {
    static_assert(Mirror::first_stamp < uint64_t{1} << Tally::instructions_shift);
    return Tally::time_of(interpreter_.position() - epoch_ + 1);
  }

  /// Makes some progress towards `end`.
  void advance(InstructionCount end) {
    const uint64_t most = interpreter_.room_before(end);
    const bool is_worthwhile = most >= longest_block && host_has(interpreter_.hart().rounding);
    const std::byte* code = is_worthwhile ? code_at(interpreter_.hart().pc) : nullptr;
    if (code == nullptr) {
      const InstructionCount begin = interpreter_.position();
      interpret(most);
      warm_up.interpreted += is_worthwhile ? interpreter_.position() - begin : 0;
      return;
    }
    const Exit exit = run(code, most);
    if (exit.reason == Exit::Reason::interpret) {
      if (Blocks* blocks = context_.instruments.blocks; blocks != nullptr && exit.uncharged.instructions != 0)
        blocks->add(exit.pc, exit.uncharged.instructions);
      return stand_in();
    }
    interpreter_.look_for_place();
    if (exit.reason == Exit::Reason::link) {
      if (const std::byte* target = translations_.find(exit.pc)) space_.link(exit, target);
    }
  }

  Exit run(const std::byte* code, uint64_t most) {
    isa::Hart& hart = interpreter_.hart();
    Frame& frame = *frame_;
    frame.hart_registers = hart.registers.data();
    frame.guest_mxcsr = mxcsr_for(hart.rounding);
    const Stamp start = frame.time = now();
    frame.deadline = start + Tally::time_of(most - longest_block + 1);

    const Exit exit = space_.run(code);

    hart.float_flags |= flags_in(frame.guest_mxcsr);
    const uint64_t elapsed = frame.time + exit.uncharged.charge() - start;
    hart.executed += Tally::instructions_in(elapsed);
    hart.pc = exit.reason == Exit::Reason::indirect ? frame.missed_pc : exit.pc;
    frame.probes.totals.transfers += Tally::transfers_in(elapsed);
    frame.probes.totals.data_accesses += Tally::data_accesses_in(elapsed);
    return exit;
  }

  /// Returns the last step.
  const Step& interpret(uint64_t most) {
    Stamp time = now();
    const std::span<const Step> steps = interpreter_.run_block(most);
    if (warmer_ == nullptr) return steps.back();
    for (const Step& step : steps)
      frame_->probes.observe(step, *warmer_, std::exchange(time, time + Tally::time_of(1)));
    return steps.back();
  }

  /// Executes an instruction that translated code could not, and if it can, lets it do so next time.
  void stand_in() {
    const Step& step = interpret(1);
    if (step.instruction.kind == isa::Kind::store && step.accessed_memory() && process_.memory().watches_stores()) {
      process_.memory().open_for_direct_stores(Address(interpreter_.hart().registers[step.instruction.rs1]));
    }
  }

  /// Null unless the place is hot, holds an instruction, and is not watched.
  const std::byte* code_at(Address pc) {
    if (code_version_ != code_version() || !space_.has_room_for_block()) forget_translations();
    forget_new_landings();
    JumpEntry& entry = frame_->jump_entry(pc);
    if (entry.pc == pc) return entry.code;
    if (context_.is_watched(pc) || !translations_.visit(pc)) return nullptr;

    const std::byte* code = translations_.find(pc);
    if (code == nullptr) {
      const auto began = std::chrono::steady_clock::now();
      code = translate(context_, pc);
      warm_up.translating += std::chrono::steady_clock::now() - began;
    }
    // Translating from a writable page turns on the watch over stores, which all code must then keep.
    if (code_version_ != code_version()) return code_at(pc);
    if (code != nullptr) entry = {pc, code};
    return code;
  }

  /// Translations stop short of the places that are watched.
  uint64_t code_version() const {
    const Watcher* watcher = context_.instruments.watcher;
    return process_.memory().code_version() + (watcher != nullptr ? watcher->places.size() : 0);
  }

  void forget_new_landings() {
    if (context_.instruments.watcher == nullptr) return;
    const std::vector<Address>& landings = context_.instruments.watcher->places.landings();
    while (landings_ < landings.size()) frame_->jump_entry(landings[landings_++]) = {};
  }

  void forget_translations() {
    translations_.clear([this](Address pc) { frame_->jump_entry(pc) = {}; });
    space_.clear();
    code_version_ = code_version();
    if (warmer_ == nullptr) return;
    frame_->probes.reset(warmer_->tables());
    context_.warming.emplace(Warming{*warmer_, emit_probe_routines(space_, *frame_)});
  }

  guest::Process& process_;
  Interpreter& interpreter_;
  Warmer* warmer_;
  std::unique_ptr<Frame> frame_;
  CodeSpace space_;
  Translations translations_;
  TranslationContext context_;
  InstructionCount epoch_;     ///< Where the clock was last set back.
  bool holds_tables_ = false;  ///< Their time stamps then count from the epoch, so it must stay.
  uint64_t code_version_ = 0;
  size_t landings_ = 0;
};

}  // namespace
}  // namespace jit

bool host_runs_jit() {
  using Feature = asmjit::CpuFeatures::X86;
  const asmjit::CpuFeatures& features = asmjit::CpuInfo::host().features();
  return features.has(Feature::kAVX2) && features.has(Feature::kBMI) && features.has(Feature::kBMI2) &&
         features.has(Feature::kFMA) && features.has(Feature::kLZCNT);
}

std::unique_ptr<Jit> make_jit(guest::Process& process, Interpreter& interpreter, Warmer* warmer, uint8_t patience) {
  return std::make_unique<jit::Driver>(process, interpreter, warmer, patience);
}

}  // namespace tdsim::logical
