#include "tdsim/logical/interpreter.hpp"

#include "tdsim/isa/executor.hpp"

namespace tdsim::logical {

Step Interpreter::step() {
  isa::Hart& hart = process_.hart();
  Step step{.pc = hart.pc, .outcome = {.address = hart.pc, .trap = isa::Trap::fetch_fault}};
  if (uint32_t word = 0; process_.memory().fetch(step.pc, word)) {
    step.instruction = decoded_.decode(step.pc, word);
    step.outcome = isa::execute(step.instruction, step.pc, hart, process_.memory());
  }
  if (step.outcome.trap == isa::Trap::none) {
    hart.pc = step.outcome.next_pc;
    ++hart.executed;
  } else {
    process_.take_trap(step.outcome);
  }
  return step;
}

}  // namespace tdsim::logical
