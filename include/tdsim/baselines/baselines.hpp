// The published designs that tdsim ships. Each is written against the public interface of plug-ins.
#pragma once

#include <span>

#include "tdsim/plugin/binary.hpp"

namespace tdsim::baselines {

std::span<const plugin::binary::Entry> all();

}  // namespace tdsim::baselines
