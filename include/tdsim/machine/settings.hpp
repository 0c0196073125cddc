// A machine as users name it: keys, presets and files.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "tdsim/machine/machine.hpp"

namespace tdsim::machine {

/// The names of the policies that later modules provide.
struct Catalog {
  std::vector<std::string> predictors;
  std::vector<std::string> replacements;
  std::vector<std::string> prefetchers;
};

struct SettingValue {
  std::string key;
  std::string description;
  std::variant<uint64_t, bool, std::string> value;
  std::string as_toml;
};

/// Every setting, in the order of a machine file.
std::vector<SettingValue> settings_of(const Machine& machine, const Catalog& catalog);

std::vector<std::string> preset_names();
std::optional<Machine> preset(std::string_view name);

// These throw Error, naming the key and what it takes.

void set(Machine& machine, std::string_view key, std::string_view value, const Catalog& catalog);
/// Checks what no setting can show by itself.
void check_consistency(const Machine& machine);

/// A setting that changes nothing in some machine, or less than its value says.
struct IdleSetting {
  std::string key;
  std::string reason;
  /// If so it does count, but only up to some limit.
  bool is_clamped = false;
};
/// Without timing, only those count that decide hits and predictions.
std::vector<IdleSetting> idle_settings(const Machine& machine, const Catalog& catalog, bool is_timed = true);

struct Loaded {
  Machine machine;
  /// About what the file says that has no effect.
  std::vector<std::string> warnings;
};

/// A preset's name or a file's path. A file changes `classic` only where it gives a value.
Loaded load(const std::string& name, const Catalog& catalog);
Machine from_toml(std::string_view text, const std::string& source, const Catalog& catalog);
/// Reads a SimpleScalar configuration. Files that it includes are found beside `source`.
Loaded from_simplescalar(std::string_view text, const std::string& source, const Catalog& catalog);
/// For a machine that a run or a store of format 1 holds, in which `random` was the name of `hashed`.
std::string from_format_1(std::string toml);
/// With a comment on each setting. `from_toml` reads it back.
std::string to_toml(const Machine& machine, const Catalog& catalog);

}  // namespace tdsim::machine
