// The policies that --policy can name.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tdsim/timediv/policy.hpp"

namespace tdsim::policy {

struct Options {
  /// Instructions in each interval. Without it, lengths are chosen as the run goes.
  std::optional<uint64_t> interval;
};

std::vector<std::string> policy_names();

/// Throws Error if there is none of that name.
std::unique_ptr<timediv::Policy> make_policy(std::string_view name, const Options& options = {});

}  // namespace tdsim::policy
