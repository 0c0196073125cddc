#include "tdsim/logical/emulator.hpp"

#include "jit/jit.hpp"

namespace tdsim::logical {
namespace {

/// How often code is interpreted before it is translated. The logical mode waits longer, since warming code makes its
/// translations three times the size.
constexpr uint8_t functional_hot_threshold = 2;
constexpr uint8_t logical_hot_threshold = 12;

uint8_t hot_threshold_for(Engine engine, uint8_t usual) { return engine == Engine::eager_jit ? 0 : usual; }

}  // namespace

Emulator::Emulator(guest::Process& process, Engine engine, Hooks hooks)
    : process_(process), engine_(host_runs_jit() ? engine : Engine::interpreter), interpreter_(process, hooks) {}

Emulator::~Emulator() = default;

void Emulator::run_functional(InstructionCount end) {
  interpreter_.begin_run();
  execute_until(end);
}

bool Emulator::fast_forward(guest::Cpu cpu, uint64_t max_instructions) {
  interpreter_.begin_run(cpu);
  execute_until(interpreter_.position() + max_instructions);
  return !interpreter_.has_met_trap();
}

void Emulator::execute_until(InstructionCount end) {
  if (engine_ == Engine::interpreter) return interpreter_.run_until(end);
  if (!functional_)
    functional_ = make_jit(process_, interpreter_, nullptr, hot_threshold_for(engine_, functional_hot_threshold));
  functional_->run_until(end);
}

void Emulator::run_logical(InstructionCount end, Warmer& warmer, SyncLevel sync_level) {
  interpreter_.begin_run();
  const InstructionCount begin = process_.position();
  warmer.watch(process_.memory());
  if (engine_ == Engine::interpreter) {
    while (interpreter_.has_work_before(end)) {
      // A load must meet its page before any later store does.
      const uint64_t most = warmer.sees_zero_page() ? 1 : interpreter_.instructions_until(end);
      for (const Step& step : interpreter_.run_block(most)) warmer.observe(step);
    }
  } else {
    if (!logical_)
      logical_ = make_jit(process_, interpreter_, &warmer, hot_threshold_for(engine_, logical_hot_threshold));
    logical_->run_until(end);
    if (sync_level == SyncLevel::everything) logical_->release_tables();
  }
  warmer.count({.instructions = process_.position() - begin});
}

JitOverhead Emulator::functional_overhead() const { return functional_ ? functional_->overhead : JitOverhead(); }
JitOverhead Emulator::logical_overhead() const { return logical_ ? logical_->overhead : JitOverhead(); }

}  // namespace tdsim::logical
