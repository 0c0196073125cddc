// The policies that --policy can name.
#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tdsim/timediv/policy.hpp"
#include "tdsim/timediv/sampler.hpp"

namespace tdsim::policy {

/// Each policy has defaults of its own. docs/sampling.md gives them.
struct Options {
  /// Instructions in each interval, or in each unit that is sampled.
  std::optional<uint64_t> interval;

  /// Half of the 95% interval that is wanted, as a share of the cycles.
  std::optional<double> error;
  uint64_t seed = 1;
  /// Instructions before a window that are simulated in detail, and before those logically.
  std::optional<uint64_t> overlap;
  std::optional<uint64_t> warming;
  /// It is read if it is there, and otherwise written.
  std::filesystem::path profile;

  std::vector<std::string> loops;
  std::filesystem::path costs;
  std::filesystem::path simpoints;

  /// TaskPoint's parameters.
  struct Tasks {
    static constexpr uint64_t lazy = ~uint64_t{0};

    uint64_t warm_up = 2;
    std::optional<uint64_t> history;
    uint64_t cut_off = 5;
    std::optional<uint64_t> period;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
      archive& warm_up& history& cut_off& period;
    }
  } tasks;
};

std::vector<std::string> policy_names();

/// Throws Error if there is none of that name, or a file that it is given is no good.
std::unique_ptr<timediv::Policy> make_policy(std::string_view name, const Options& options = {});

/// That of the guest whose profile is in the file, if there is one.
guest::Revision revision_of_profile(const std::filesystem::path& path);

/// The errand of every policy.
std::string run_errand(timediv::Replay& replay, const std::string& order);

}  // namespace tdsim::policy
