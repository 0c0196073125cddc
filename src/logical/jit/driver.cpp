// The JIT's dispatch loop: finds or translates the code for the guest's pc, runs it, and handles its exit.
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
  Driver(guest::Process& process, Interpreter& interpreter, Warmer* warmer, uint8_t hot_threshold)
      : process_(process),
        interpreter_(interpreter),
        warmer_(warmer),
        frame_(new Frame),  // Not zeroed, so that pages that are never used cost no memory.
        space_(*frame_, process.memory().base()),
        translations_(hot_threshold),
        vector_calls_(*frame_, interpreter, process.memory(),
                      warmer != nullptr && warmer->groups().memory ? warmer : nullptr),
        context_{process.memory(), process.decoded(), space_,      *frame_,
                 translations_,    vector_calls_,     interpreter, interpreter.hooks()} {
    if (warmer != nullptr) frame_->warming.data.attach(warmer->tables(), !warmer->diverted().memory);
    discard_translations();
  }

  void run_until(InstructionCount end) override {
    process_.memory().prepare_direct_stores();
    while (interpreter_.has_work_before(end)) {
      if (interpreter_.position() >= epoch_ + PackedCounts::max_epoch_length) release_tables();
      if (!holds_tables_) epoch_ = interpreter_.position();
      const InstructionCount stop = std::min(end, epoch_ + PackedCounts::max_epoch_length);
      warmer_ != nullptr ? warm_until(stop) : execute_until(stop);
    }
  }

  void release_tables() override {
    if (!std::exchange(holds_tables_, false) || !warms_memory()) return;
    frame_->warming.data.is_shadowed() ? frame_->warming.data.release() : warmer_->release_first_level();
  }

 private:
  void acquire_tables() {
    if (std::exchange(holds_tables_, true)) return;
    frame_->warming.reset(warmer_->tables());
    if (!warms_memory()) return;
    frame_->warming.data.is_shadowed() ? frame_->warming.data.acquire() : warmer_->acquire_first_level();
  }

  bool warms_memory() const { return warmer_->groups().memory && !warmer_->diverted().memory; }

  void execute_until(InstructionCount end) {
    while (interpreter_.has_work_before(end)) advance(end);
  }

  void warm_until(InstructionCount end) {
    acquire_tables();
    while (interpreter_.has_work_before(end)) {
      const InstructionCount slice_end = std::min(end, interpreter_.position() + max_slice_length);
      do {
        advance(slice_end);
        // A breakpoint ends the slice, so that the handler is called only once the counters are up to date.
      } while (interpreter_.position() + max_block_length < slice_end && interpreter_.is_running() &&
               interpreter_.has_work_before(end));
      frame_->warming.drain(*warmer_);
    }
  }

  /// The clock's value at the present position. The extra 1 makes it later than a shadow L1's initial timestamps.
  Timestamp now() const {
    static_assert(ShadowL1::first_timestamp < uint64_t{1} << PackedCounts::instructions_shift);
    return PackedCounts::time_of(interpreter_.position() - epoch_ + 1);
  }

  /// Runs translated code until it exits, or else interprets one block. Never passes `end`.
  void advance(InstructionCount end) {
    const uint64_t max_instructions = interpreter_.instructions_until(end);
    // A translated block cannot stop partway at a given count, so the interpreter runs the last few instructions.
    const isa::Hart& hart = interpreter_.hart();
    const bool can_run_translated =
        max_instructions >= max_block_length && host_supports(hart.rounding) && hart.vector.start == 0;
    const std::byte* code = can_run_translated ? code_at(hart.pc) : nullptr;
    if (code == nullptr) {
      const InstructionCount begin = interpreter_.position();
      interpret(max_instructions);
      overhead.interpreted += can_run_translated ? interpreter_.position() - begin : 0;
      return;
    }
    const Exit exit = run(code, max_instructions);
    if (exit.reason == Exit::Reason::interpret) {
      if (Blocks* blocks = context_.hooks.blocks; blocks != nullptr && exit.pending.instructions != 0)
        blocks->add(exit.pc, exit.pending.instructions);
      return interpret_after_exit();
    }
    interpreter_.check_breakpoint();
    if (exit.reason == Exit::Reason::link) {
      if (const std::byte* target = translations_.find(exit.pc)) space_.link(exit, target);
    }
  }

  Exit run(const std::byte* code, uint64_t max_instructions) {
    isa::Hart& hart = interpreter_.hart();
    Frame& frame = *frame_;
    frame.hart_registers = hart.registers.data();
    frame.guest_mxcsr = mxcsr_for(hart.rounding);
    isa::VectorControl& vector_control = hart.vector;
    frame.vector.control = vector_control;
    frame.vector.registers = hart.vector.is_in_use() ? hart.vector.registers().data() : nullptr;
    const Timestamp start = frame.time = now();
    // A block may start only while the longest possible one would still fit.
    frame.deadline = start + PackedCounts::time_of(max_instructions - max_block_length + 1);

    const Exit exit = space_.run(code);

    hart.float_flags |= flags_in(frame.guest_mxcsr);
    vector_control = frame.vector.control;
    const uint64_t elapsed = frame.time + exit.pending.clock_increment() - start;
    hart.executed += PackedCounts::instructions_in(elapsed);
    hart.pc = exit.reason == Exit::Reason::indirect ? frame.missed_pc : exit.pc;
    frame.warming.totals.transfers += PackedCounts::transfers_in(elapsed);
    frame.warming.totals.data_accesses += PackedCounts::data_accesses_in(elapsed);
    return exit;
  }

  /// Returns the last step.
  const Step& interpret(uint64_t max_instructions) {
    Timestamp time = now();
    if (warmer_ != nullptr && !frame_->warming.has_room_for_vector()) frame_->warming.drain_accesses(*warmer_);
    if (warmer_ != nullptr && warmer_->sees_zero_page()) {
      // A queued load must meet its page as it was then, and only the interpreter changes that.
      frame_->warming.drain_accesses(*warmer_);
      max_instructions = 1;
    }
    const std::span<const Step> steps = interpreter_.run_block(max_instructions);
    if (warmer_ == nullptr) return steps.back();
    for (const Step& step : steps)
      frame_->warming.observe(step, *warmer_, std::exchange(time, time + PackedCounts::time_of(1)));
    return steps.back();
  }

  /// Interprets the instruction at which translated code exited. If that is a store to a watched page, it asks for the
  /// page to be opened, so that later stores need not exit.
  void interpret_after_exit() {
    const Step& step = interpret(1);
    if (step.instruction.kind == isa::Kind::store && step.accessed_memory() && process_.memory().watches_stores()) {
      const Address base(interpreter_.hart().registers[step.instruction.rs1]);
      process_.memory().open_for_direct_stores(process_.memory().opens_single_pages() ? step.outcome.address : base);
    }
    if (!isa::is_vector(step.instruction) || !isa::vector_encoding_of(step.instruction).is_store() ||
        !process_.memory().watches_stores())
      return;
    isa::for_each_line(step.vector_accesses(), guest::page_shift,
                       [this](Address address) { process_.memory().open_for_direct_stores(address); });
  }

  /// Returns the translation for `pc`, and makes it if need be. Null if the code there is not yet hot, cannot be
  /// fetched or has a breakpoint.
  const std::byte* code_at(Address pc) {
    if (code_version_ != code_version() || !space_.has_room_for_block()) discard_translations();
    forget_new_indirect_targets();
    JumpEntry& entry = frame_->jump_entry(pc);
    if (entry.pc == pc) return entry.code;
    if (context_.has_breakpoint(pc) || !translations_.count_execution(pc)) return nullptr;

    const std::byte* code = translations_.find(pc);
    if (code == nullptr) {
      const auto began = std::chrono::steady_clock::now();
      code = translate(context_, pc);
      overhead.translating += std::chrono::steady_clock::now() - began;
    }
    // Translating from a writable page makes memory watch stores. Code without that check must then be discarded.
    if (code_version_ != code_version()) return code_at(pc);
    if (code != nullptr) entry = {pc, code};
    return code;
  }

  /// Changes whenever the translations must be discarded: when the guest's code changes, and when a breakpoint is
  /// added, since blocks must end before breakpoints. Both terms only grow.
  uint64_t code_version() const {
    const BreakpointHandler* handler = context_.hooks.handler;
    return process_.memory().code_version() + (handler != nullptr ? handler->breakpoints.size() : 0);
  }

  /// Drops new indirect-target breakpoints from the jump cache, so that a jump to one exits to the driver.
  void forget_new_indirect_targets() {
    if (context_.hooks.handler == nullptr) return;
    const std::vector<Address>& indirect_targets = context_.hooks.handler->breakpoints.indirect_targets();
    while (indirect_targets_seen_ < indirect_targets.size())
      frame_->jump_entry(indirect_targets[indirect_targets_seen_++]) = {};
  }

  void discard_translations() {
    translations_.clear([this](Address pc) { frame_->jump_entry(pc) = {}; });
    space_.clear();
    vector_calls_.reset(space_);
    code_version_ = code_version();
    if (warmer_ == nullptr) return;
    frame_->warming.reset(warmer_->tables());
    context_.warming.emplace(WarmingContext{*warmer_, emit_warming_routines(space_, *frame_)});
  }

  guest::Process& process_;
  Interpreter& interpreter_;
  Warmer* warmer_;
  std::unique_ptr<Frame> frame_;
  CodeSpace space_;
  Translations translations_;
  VectorCalls vector_calls_;
  TranslationContext context_;
  InstructionCount epoch_;     ///< The position from which the clock counts.
  bool holds_tables_ = false;  ///< While true the epoch is fixed, since the shadow L1's timestamps depend on it.
  uint64_t code_version_ = 0;
  size_t indirect_targets_seen_ = 0;
};

}  // namespace
}  // namespace jit

bool host_runs_jit() {
  using Feature = asmjit::CpuFeatures::X86;
  const asmjit::CpuFeatures& features = asmjit::CpuInfo::host().features();
  return features.has(Feature::kAVX2) && features.has(Feature::kBMI) && features.has(Feature::kBMI2) &&
         features.has(Feature::kFMA) && features.has(Feature::kLZCNT) && features.has(Feature::kPCLMULQDQ);
}

std::unique_ptr<Jit> make_jit(guest::Process& process, Interpreter& interpreter, Warmer* warmer,
                              uint8_t hot_threshold) {
  return std::make_unique<jit::Driver>(process, interpreter, warmer, hot_threshold);
}

}  // namespace tdsim::logical
