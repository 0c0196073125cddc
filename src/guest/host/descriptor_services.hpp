// The services that make, use and close descriptors without naming a path.
#pragma once

#include <optional>

#include "host/descriptors.hpp"

namespace tdsim::guest {

/// Performs the world's present request. Empty if it is for another family.
std::optional<Answer> serve_descriptors(World& world, Descriptors& descriptors);

}  // namespace tdsim::guest
