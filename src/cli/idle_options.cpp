#include "idle_options.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "tdsim/machine/settings.hpp"

namespace tdsim::cli {
namespace {

using machine::Detail;

/// One warning for each reason, with all the names that it holds for.
class IdleNames {
 public:
  /// A name's first reason stays.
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

class IdleOptions {
 public:
  explicit IdleOptions(const RunCommand& command) : command_(command) {}

  void when(bool holds, std::initializer_list<const char*> options, const std::string& reason) {
    for (const char* option : options) {
      if (holds && command_.given.contains(option)) names_.add(option, reason);
    }
  }
  void append_to(Warnings& warnings) const { names_.append_to(warnings); }

 private:
  const RunCommand& command_;
  IdleNames names_;
};

/// A file that `tdsim machine` printed gives every setting, but its user has chosen only those that were edited.
std::set<std::string> keys_unlike_presets(const machine::Machine& machine) {
  const machine::Catalog catalog = tables::catalog();
  std::vector<machine::SettingValue> own = machine::settings_of(machine, catalog);
  for (const std::string& name : machine::preset_names()) {
    for (const machine::SettingValue& preset : machine::settings_of(machine::load(name, catalog).machine, catalog))
      std::erase_if(own, [&](const auto& one) { return one.key == preset.key && one.as_toml == preset.as_toml; });
  }
  std::set<std::string> keys;
  for (const machine::SettingValue& setting : own) keys.insert(setting.key);
  return keys;
}

/// What an option sets, and the value. An option that accumulates sets one thing for each KEY=VALUE.
std::optional<std::pair<std::string, std::string>> assignment_in(const Parsed::Given& given) {
  const Option& option = *given.option;
  const std::string& first = given.words.front();
  const std::string value =
      given.words.size() > 1 ? given.words[1] : first.substr(std::min(first.size(), option.name.size() + 1));
  if (!option.accumulates) return std::pair{option.name, value};
  if (option.name != "--set" && option.name != "--env") return std::nullopt;
  return std::pair{option.name + " " + value.substr(0, value.find('=')), value};
}

void add_idle_in_division(IdleOptions& idle, const RunCommand& command, int ranks) {
  const timediv::Job& job = command.job;
  const bool is_on_chip = job.roi && job.machine.core.count > 1;
  const std::string reason =
      ranks == 1 ? "a run on one rank is not divided" : "a run with --roi on several cores is not divided";
  idle.when(ranks == 1 || is_on_chip, {"--interval", "--overlap", "--recovery"}, reason);
  idle.when((ranks == 1 || is_on_chip) && job.warming_before == 0 && command.from.empty(), {"--warming"},
            reason + ", and nothing is skipped before it is measured");
}

void add_idle_in_sampling(IdleOptions& idle, const RunCommand& command) {
  const std::string policy = "--policy " + command.policy;
  idle.when(true, {"--recovery"}, policy + " verifies nothing");
  idle.when(command.policy == "loop", {"--interval"}, policy + " samples iterations");
  idle.when(command.policy == "task", {"--overlap"}, policy + " warms up with --task-warm-up");
  idle.when(command.policy == "task" && command.job.warming_before == 0, {"--warming"},
            policy + " warms up with --task-warm-up");
  idle.when(!command.policy_options.simpoints.empty(), {"--error"}, "--simpoints gives the points");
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

Warnings idle_settings_in(const machine::Machine& machine, const std::set<std::string>& named, Detail detail) {
  Warnings warnings;
  IdleNames idle;
  const auto look_at = [&](const std::set<std::string>& keys, bool is_timed) {
    for (const auto& [key, reason, is_clamped] : machine::idle_settings(machine, tables::catalog(), is_timed)) {
      if (!keys.contains(key)) continue;
      const std::string warning = fmt::format("{} counts only in part, since {}", key, reason);
      if (!is_clamped) idle.add(key, reason);
      if (is_clamped && std::ranges::count(warnings, warning) == 0) warnings.push_back(warning);
    }
  };
  if (detail == Detail::functional) {
    for (const std::string& key : named) {
      if (key != "core.count") idle.add(key, "this run only executes the guest");
    }
  } else {
    warnings = tables::warnings_about(machine.predictor);
    look_at(named, detail == Detail::detailed);
    if (detail == Detail::detailed) look_at(keys_unlike_presets(machine), true);
  }
  idle.append_to(warnings);
  return warnings;
}

Warnings idle_in_job(const RunCommand& command, Detail detail) {
  Warnings warnings = command.warnings;
  const machine::Machine& machine = command.job.machine;
  std::ranges::move(idle_settings_in(machine, command.set_keys, detail), std::back_inserter(warnings));
  IdleOptions idle(command);
  idle.when(detail == Detail::functional && (machine.core.count == 1 || command.given.contains("--cores")),
            {"--machine"}, "this run only executes the guest");
  idle.when(!logical::host_runs_jit(), {"--interpret"}, "there is no JIT in this build or for this host");
  idle.append_to(warnings);
  return warnings;
}

Warnings idle_in_run(const RunCommand& command, const timediv::Policy& policy, int ranks) {
  // A pipeline trace is timed under any policy.
  Warnings warnings = idle_in_job(command, command.konata.empty() ? policy.detail() : Detail::detailed);
  const timediv::Job& job = command.job;
  const std::string name = "--policy " + command.policy;
  IdleOptions idle(command);
  idle.when(command.patch.empty(), {"--compiler", "--cflags"}, "there is no --patch to build");
  idle.when(job.clock == timediv::GuestClock::cycles && (policy.samples() || policy.detail() != Detail::detailed),
            {"--clock"}, name + " does not know the cycle of every instruction");
  if (policy.samples()) {
    add_idle_in_sampling(idle, command);
  } else if (policy.detail() == Detail::detailed) {
    add_idle_in_division(idle, command, ranks);
  } else {
    idle.when(true, {"--interval", "--overlap", "--recovery"}, name + " is not divided");
    idle.when(policy.detail() == Detail::functional, {"--warming"}, name + " has no tables to warm");
    idle.when(job.warming_before == 0 && command.from.empty(), {"--warming"},
              "nothing is skipped before measuring begins");
    if (ranks > 1) warnings.push_back(fmt::format("{} runs on one rank, so the other ranks have no effect", name));
  }
  idle.append_to(warnings);
  return warnings;
}

Warnings idle_in_traces(const std::vector<report::Configuration>& configurations) {
  std::map<std::string, std::vector<std::string>> reasons;
  for (const report::Configuration& one : configurations) {
    const std::vector<machine::IdleSetting> idle = machine::idle_settings(one.machine, tables::catalog(), false);
    for (const auto& [key, value] : one.settings) {
      const auto found = std::ranges::find(idle, key, &machine::IdleSetting::key);
      if (key.starts_with("predictor.") || key.starts_with("btb.") || key == "core.count") {
        reasons[key].emplace_back("a trace drives only the caches and TLBs of one core");
      } else if (found != idle.end() && !found->is_clamped) {
        reasons[key].push_back(found->reason);
      }
    }
  }
  IdleNames idle;
  for (const auto& [key, all] : reasons) {
    if (all.size() == configurations.size()) idle.add(key, all.front());
  }
  Warnings warnings;
  idle.append_to(warnings);
  return warnings;
}

}  // namespace tdsim::cli
