// From what the representatives counted on a machine, to what the whole trace would.
#pragma once

#include "tdsim/trace/evaluation.hpp"

namespace tdsim::trace {

Reading estimate(const Selection& selection, const machine::Machine& machine,
                 const std::vector<machine::Counters>& samples);

}  // namespace tdsim::trace
