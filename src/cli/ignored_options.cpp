#include "ignored_options.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "tdsim/machine/settings.hpp"

namespace tdsim::cli {
namespace {

using machine::Mode;

/// Groups the ignored names by reason, so that each reason gives one warning.
class IgnoredNames {
 public:
  /// Only the first reason for a name is kept.
  void add(const std::string& name, const std::string& reason) {
    if (seen_.insert(name).second) names_[reason].push_back(name);
  }

  void append_to(Warnings& warnings) const {
    for (const auto& [reason, names] : names_)
      warnings.push_back(
          fmt::format("{} {} no effect, since {}", fmt::join(names, ", "), names.size() == 1 ? "has" : "have", reason));
  }

 private:
  std::set<std::string> seen_;
  std::map<std::string, std::vector<std::string>> names_;
};

class IgnoredOptions {
 public:
  explicit IgnoredOptions(const RunCommand& command) : command_(command) {}

  void when(bool holds, std::initializer_list<const char*> options, const std::string& reason) {
    for (const char* option : options) {
      if (holds && command_.given.contains(option)) names_.add(option, reason);
    }
  }
  void append_to(Warnings& warnings) const { names_.append_to(warnings); }

 private:
  const RunCommand& command_;
  IgnoredNames names_;
};

/// A file that `tdsim machine` printed gives every setting, but its user has chosen only those that were edited.
std::set<std::string> keys_unlike_presets(const machine::Machine& machine) {
  const machine::Catalog catalog = tables::catalog();
  std::vector<machine::SettingValue> own = machine::settings_of(machine, catalog);
  for (const std::string& name : machine::preset_names()) {
    for (const machine::SettingValue& preset : machine::settings_of(machine::load(name, catalog).machine, catalog))
      std::erase_if(own, [&](const auto& one) {
        return one.as_toml == preset.as_toml && (one.key == preset.key || one.key == "little." + preset.key);
      });
  }
  std::set<std::string> keys;
  for (const machine::SettingValue& setting : own) keys.insert(setting.key);
  return keys;
}

/// Returns what an option sets, and the value. Each key of --set and --env is a target of its own. Other options that
/// accumulate override nothing, so they have no target.
std::optional<std::pair<std::string, std::string>> assignment_in(const Parsed::Given& given) {
  const Option& option = *given.option;
  const std::string& first = given.words.front();
  const std::string value =
      given.words.size() > 1 ? given.words[1] : first.substr(std::min(first.size(), option.name.size() + 1));
  if (!option.accumulates) return std::pair{option.name, value};
  if (option.name != "--set" && option.name != "--env") return std::nullopt;
  return std::pair{option.name + " " + value.substr(0, value.find('=')), value};
}

void add_ignored_in_division(IgnoredOptions& ignored, const RunCommand& command, int ranks) {
  const job::Job& job = command.job;
  const bool is_multicore_roi = job.spec.roi && job.spec.machine.core.count > 1;
  const std::string reason =
      ranks == 1 ? "a run on one rank is not divided" : "a run with --roi on several cores is not divided";
  ignored.when(ranks == 1 || is_multicore_roi, {"--interval", "--overlap", "--recovery"}, reason);
  ignored.when((ranks == 1 || is_multicore_roi) && job.spec.warming == 0 && command.from.empty(), {"--warming"},
               reason + ", and nothing is skipped before it is measured");
}

void add_ignored_in_sampling(IgnoredOptions& ignored, const RunCommand& command, policy::Policy& policy) {
  const std::string name = "--policy " + command.policy;
  ignored.when(true, {"--recovery"}, name + " verifies nothing");
  const OptionList own = policy.options();
  for (const std::string& option : command.given) {
    // Under any policy, --warming applies to the end of the skipped instructions.
    if (option == "--warming" && command.job.spec.warming != 0) continue;
    const bool is_lacking = (option == "--interval" || option == "--overlap" || option == "--warming") &&
                            std::ranges::count(own, option, &Option::name) == 0;
    const std::optional<std::string> reason = policy.why_unused(option);
    ignored.when(reason || is_lacking, {option.c_str()}, reason.value_or(name + " does not use it"));
  }
}

}  // namespace

Warnings repetitions_in(const Parsed& parsed) {
  Warnings warnings;
  std::map<std::string, std::string> values;
  for (const Parsed::Given& given : parsed.given) {
    const auto assignment = assignment_in(given);
    if (!assignment) continue;
    const auto& [target, value] = *assignment;
    const std::string earlier = std::exchange(values.try_emplace(target, value).first->second, value);
    if (earlier != value)
      warnings.push_back(
          fmt::format("{0} {1} has no effect, since {0} {2} follows it", given.option->name, earlier, value));
  }
  return warnings;
}

Warnings ignored_settings_in(const machine::Machine& machine, const std::set<std::string>& named, Mode mode) {
  Warnings warnings;
  IgnoredNames ignored;
  const auto check_keys = [&](const std::set<std::string>& keys, bool is_timed) {
    for (const auto& [key, reason, is_clamped] : machine::idle_settings(machine, tables::catalog(), is_timed)) {
      if (!keys.contains(key)) continue;
      const std::string warning = fmt::format("{} counts only in part, since {}", key, reason);
      if (!is_clamped) ignored.add(key, reason);
      if (is_clamped && std::ranges::count(warnings, warning) == 0) warnings.push_back(warning);
    }
  };
  if (mode == Mode::functional) {
    for (const std::string& key : named) {
      const bool is_seen_by_guest = key == "core.count" || key == "isa.extensions" || key == "vector.length";
      if (!is_seen_by_guest) ignored.add(key, "this run only executes the guest");
    }
  } else {
    warnings = tables::warnings_about(machine.predictor);
    check_keys(named, mode == Mode::detailed);
    if (mode == Mode::detailed) check_keys(keys_unlike_presets(machine), true);
  }
  ignored.append_to(warnings);
  return warnings;
}

Warnings ignored_in_job(const RunCommand& command, Mode mode) {
  Warnings warnings = command.warnings;
  const machine::Machine& machine = command.job.spec.machine;
  std::ranges::move(ignored_settings_in(machine, command.set_keys, mode), std::back_inserter(warnings));
  IgnoredOptions ignored(command);
  const bool is_seen_by_guest =
      machine.instruction_set() != isa::Isa() || (machine.core.count != 1 && !command.given.contains("--cores"));
  ignored.when(mode == Mode::functional && !is_seen_by_guest, {"--machine"}, "this run only executes the guest");
  ignored.when(!logical::host_runs_jit(), {"--interpret"}, "there is no JIT in this build or for this host");
  ignored.append_to(warnings);
  return warnings;
}

Warnings ignored_in_run(const RunCommand& command, policy::Policy& policy, const cluster::Hosts& cluster) {
  const int ranks = cluster.ranks();
  // A pipeline trace is simulated in detailed mode under any policy.
  Warnings warnings = ignored_in_job(command, command.konata.empty() ? policy.mode() : Mode::detailed);
  const job::Job& job = command.job;
  const std::string name = "--policy " + command.policy;
  IgnoredOptions ignored(command);
  ignored.when(command.patch.empty(), {"--compiler", "--cflags"}, "there is no --patch to build");
  ignored.when(job.spec.clock == job::GuestClock::cycles && (policy.samples() || policy.mode() != Mode::detailed),
               {"--clock"}, name + " does not know the cycle of every instruction");
  ignored.when(ranks == 1 || policy.mode() != Mode::detailed, {"--ranks-per-host"}, "this run takes one rank");
  ignored.when(cluster.count() == 1 || policy.mode() != Mode::detailed, {"--port-gbits", "--latency-us"},
               "this run takes one host");
  if (policy.samples()) {
    add_ignored_in_sampling(ignored, command, policy);
  } else if (policy.mode() == Mode::detailed) {
    add_ignored_in_division(ignored, command, ranks);
  } else {
    ignored.when(true, {"--interval", "--overlap", "--recovery"}, name + " is not divided");
    ignored.when(policy.mode() == Mode::functional, {"--warming"}, name + " has no tables to warm");
    ignored.when(job.spec.warming == 0 && command.from.empty(), {"--warming"},
                 "nothing is skipped before measuring begins");
    if (ranks > 1) warnings.push_back(fmt::format("{} runs on one rank, so the other ranks have no effect", name));
  }
  ignored.append_to(warnings);
  return warnings;
}

Warnings ignored_in_traces(const std::vector<report::Configuration>& configurations) {
  std::map<std::string, std::vector<std::string>> reasons;
  for (const report::Configuration& one : configurations) {
    const std::vector<machine::IdleSetting> ignored = machine::idle_settings(one.machine, tables::catalog(), false);
    for (const auto& [key, value] : one.settings) {
      const auto found = std::ranges::find(ignored, key, &machine::IdleSetting::key);
      if (key.starts_with("predictor.") || key.starts_with("btb.") || key == "core.count") {
        reasons[key].emplace_back("a trace drives only the caches and TLBs of one core");
      } else if (key == "paging.zero_page") {
        reasons[key].emplace_back("a trace does not say which pages were written before it began");
      } else if (found != ignored.end() && !found->is_clamped) {
        reasons[key].push_back(found->reason);
      }
    }
  }
  IgnoredNames ignored;
  for (const auto& [key, all] : reasons) {
    if (all.size() == configurations.size()) ignored.add(key, all.front());
  }
  Warnings warnings;
  ignored.append_to(warnings);
  return warnings;
}

}  // namespace tdsim::cli
