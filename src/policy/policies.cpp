#include "tdsim/policy/policies.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <xxhash.h>

#include <array>

#include "sampling.hpp"
#include "tdsim/support/error.hpp"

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
    Entry{"periodic", make_periodic},
    Entry{"simpoint", make_simpoint},
    Entry{"loop", make_loop},
    Entry{"task", make_task},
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

std::string note_for(std::string_view kind, std::string_view bytes) {
  return fmt::format("{} {:016x}", kind, XXH3_64bits(bytes.data(), bytes.size()));
}

std::string run_errand(timediv::Replay& replay, const std::string& order) {
  const auto measure = static_cast<Errand>(order.at(0)) == Errand::windows ? measure_windows : pace_legs;
  return measure(replay, order.substr(1));
}

}  // namespace tdsim::policy
