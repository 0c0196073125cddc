// The list of policies. Nothing else in tdsim names them.
#include <fmt/ranges.h>

#include <algorithm>

#include "tdsim/policy/policy.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::policy {

// Each of these is defined in its policy's own file.
std::unique_ptr<Policy> make_exact(), make_functional(), make_logical(), make_periodic(), make_simpoint(), make_loop(),
    make_task(), make_approximate();

namespace {

using Registration = std::pair<std::string, Factory>;

std::vector<Registration>& registrations() {
  static std::vector<Registration> all{
      {"exact", make_exact},       {"functional", make_functional},   {"logical", make_logical},
      {"periodic", make_periodic}, {"simpoint", make_simpoint},       {"loop", make_loop},
      {"task", make_task},         {"approximate", make_approximate},
  };
  return all;
}

}  // namespace

void add_policy(std::string name, Factory make) {
  if (std::ranges::count(registrations(), name, &Registration::first) != 0)
    throw Error("there is a policy '{}' already; give yours another name", name);
  registrations().emplace_back(std::move(name), std::move(make));
}

std::vector<std::string> policy_names() {
  std::vector<std::string> names(registrations().size());
  std::ranges::transform(registrations(), names.begin(), &Registration::first);
  return names;
}

std::unique_ptr<Policy> create(std::string_view name) {
  const auto found = std::ranges::find(registrations(), name, &Registration::first);
  if (found == registrations().end())
    throw Error("there is no policy '{}'; give one of {}", name, fmt::join(policy_names(), ", "));
  std::unique_ptr<Policy> policy = found->second();
  policy->name_ = name;
  return policy;
}

std::unique_ptr<Policy> configure(std::string_view name, const OptionValues& values) {
  std::unique_ptr<Policy> policy = create(name);
  const OptionList options = policy->options();
  for (const auto& [option, value] : values) {
    if (const auto own = std::ranges::find(options, option, &Option::name); own != options.end()) own->take(value);
  }
  policy->prepare();
  return policy;
}

}  // namespace tdsim::policy
