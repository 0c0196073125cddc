#include "tdsim/policy/policies.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>

#include "tdsim/support/error.hpp"
#include "whole_run.hpp"

namespace tdsim::policy {
namespace {

struct Entry {
  std::string_view name;
  std::unique_ptr<timediv::Policy> (*make)(const Options&);
};

template <machine::Detail Gear>
std::unique_ptr<timediv::Policy> whole_run(const Options& options) {
  return std::make_unique<WholeRun>(Gear, options);
}

constexpr std::array entries{
    Entry{"exact", whole_run<machine::Detail::detailed>},
    Entry{"functional", whole_run<machine::Detail::functional>},
    Entry{"logical", whole_run<machine::Detail::logical>},
};

}  // namespace

std::vector<std::string> policy_names() {
  std::vector<std::string> names;
  names.reserve(entries.size());
  for (const Entry& entry : entries) names.emplace_back(entry.name);
  return names;
}

std::unique_ptr<timediv::Policy> make_policy(std::string_view name, const Options& options) {
  for (const Entry& entry : entries) {
    if (entry.name == name) return entry.make(options);
  }
  throw Error("there is no policy '{}'; give one of {}", name, fmt::join(policy_names(), ", "));
}

}  // namespace tdsim::policy
