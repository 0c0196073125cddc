#include "tdsim/logical/fast_gears.hpp"

#include "jit/jit.hpp"

namespace tdsim::logical {
namespace {

/// Code that warms tables is three times the size, so less is worth translating.
uint8_t patience(Engine engine, uint8_t usual) { return engine == Engine::eager_jit ? 0 : usual; }

}  // namespace

FastGears::FastGears(guest::Process& process, Engine engine, Instruments instruments)
    : process_(process), engine_(host_runs_jit() ? engine : Engine::interpreter), interpreter_(process, instruments) {}

FastGears::~FastGears() = default;

void FastGears::run_functional(InstructionCount end) {
  interpreter_.begin_run();
  execute_until(end);
}

bool FastGears::stand_in(guest::Cpu cpu, uint64_t most) {
  interpreter_.begin_run(cpu);
  execute_until(interpreter_.position() + most);
  return !interpreter_.has_met_trap();
}

void FastGears::execute_until(InstructionCount end) {
  if (engine_ == Engine::interpreter) return interpreter_.run_until(end);
  if (!functional_) functional_ = make_jit(process_, interpreter_, nullptr, patience(engine_, 2));
  functional_->run_until(end);
}

void FastGears::run_logical(InstructionCount end, Warmer& warmer, Upkeep upkeep) {
  interpreter_.begin_run();
  const InstructionCount begin = process_.position();
  if (engine_ == Engine::interpreter) {
    while (interpreter_.has_work_before(end)) {
      for (const Step& step : interpreter_.run_block(interpreter_.room_before(end))) warmer.observe(step);
    }
  } else {
    if (!logical_) logical_ = make_jit(process_, interpreter_, &warmer, patience(engine_, 12));
    logical_->run_until(end);
    if (upkeep == Upkeep::everything) logical_->hand_back_tables();
  }
  warmer.count({.instructions = process_.position() - begin});
}

WarmUp FastGears::functional_warm_up() const { return functional_ ? functional_->warm_up : WarmUp(); }
WarmUp FastGears::logical_warm_up() const { return logical_ ? logical_->warm_up : WarmUp(); }

}  // namespace tdsim::logical
