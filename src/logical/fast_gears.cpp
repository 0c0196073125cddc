#include "tdsim/logical/fast_gears.hpp"

#include "jit/jit.hpp"

namespace tdsim::logical {

FastGears::FastGears(guest::Process& process, Engine engine)
    : process_(process), engine_(host_runs_jit() ? engine : Engine::interpreter), interpreter_(process) {}

FastGears::~FastGears() = default;

void FastGears::run_functional(InstructionCount end) {
  if (engine_ == Engine::interpreter) return interpreter_.run_until(end);
  if (!functional_) functional_ = make_jit(process_, interpreter_, nullptr);
  functional_->run_until(end);
}

void FastGears::run_logical(InstructionCount end, Warmer& warmer) {
  const InstructionCount begin = process_.position();
  if (engine_ == Engine::interpreter) {
    while (interpreter_.has_work_before(end)) warmer.observe(interpreter_.step());
  } else {
    if (!logical_) logical_ = make_jit(process_, interpreter_, &warmer);
    logical_->run_until(end);
  }
  warmer.count({.instructions = process_.position() - begin});
}

}  // namespace tdsim::logical
