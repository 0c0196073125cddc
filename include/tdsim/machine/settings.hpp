// A machine as users name it: keys, presets and files.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "tdsim/machine/machine.hpp"

namespace tdsim::machine {

/// A number that a plug-in declares.
struct PluginSetting {
  std::string name;
  std::string description;
  uint64_t default_value = 0;
  uint64_t min_value = 0;
  uint64_t max_value = 0;
  bool power_of_two = false;
};

/// The names of the policies that later modules provide.
struct Catalog {
  std::vector<std::string> predictors;
  std::vector<std::string> replacements;
  std::vector<std::string> prefetchers;
  std::vector<std::string> indirect_predictors{Predictor().indirect};
  std::vector<std::string> btbs{TargetBuffer().kind};
  /// Each plug-in among those, with its settings.
  std::map<std::string, std::vector<PluginSetting>> plugin_settings;
};

struct SettingValue {
  std::string key;
  std::string description;
  std::variant<uint64_t, bool, std::string> value;
  std::string as_toml;
};

/// Every setting, in the order of a machine file. Those of little cores come last, if the machine has any. Those of a
/// plug-in are left out, unless it is in use or they have been changed.
std::vector<SettingValue> settings_of(const Machine& machine, const Catalog& catalog);

std::vector<std::string> preset_names();
std::optional<Machine> preset(std::string_view name);

// These throw Error, naming the key and what it takes.

void set(Machine& machine, std::string_view key, std::string_view value, const Catalog& catalog);
/// Checks the constraints that involve more than one setting.
void check_consistency(const Machine& machine);

/// A setting that has no effect in a given machine, or less effect than its value suggests.
struct IdleSetting {
  std::string key;
  std::string reason;
  /// True if the setting does have an effect, but another setting caps it.
  bool is_clamped = false;
};
/// Returns the machine's idle settings. If `is_timed` is false, they include all that affect only timing.
std::vector<IdleSetting> idle_settings(const Machine& machine, const Catalog& catalog, bool is_timed = true);

struct Loaded {
  Machine machine;
  /// One warning for each option in the file that has no effect.
  std::vector<std::string> warnings;
};

/// Loads a machine by a preset's name, or the path of a machine file or of an earlier run's results. A file changes
/// `classic` only where it gives a value.
Loaded load(const std::string& name, const Catalog& catalog);
Machine from_toml(std::string_view text, const std::string& source, const Catalog& catalog);
/// Reads a SimpleScalar configuration. Files that it includes are found beside `source`.
Loaded from_simplescalar(std::string_view text, const std::string& source, const Catalog& catalog);
/// Converts the machine stored by a run or a checkpoint store of format 1, in which `random` meant `hashed`.
std::string from_format_1(std::string toml);
/// Writes the machine with a comment on each setting. `from_toml` reads it back.
std::string to_toml(const Machine& machine, const Catalog& catalog);
/// If `name` is a preset of a real core, this also gives the source of each value that the machine still has from it.
std::string to_toml_with_sources(const Machine& machine, const Catalog& catalog, std::string_view name);

}  // namespace tdsim::machine
