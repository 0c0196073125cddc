#include "execution.hpp"

namespace tdsim::core {

isa::Outcome Execution::execute_out_of_line(const Slot& slot) { return execute(slot); }

}  // namespace tdsim::core
