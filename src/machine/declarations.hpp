// The one declaration of each setting, from which come parsing, limits and the commented file.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <variant>
#include <vector>

#include "tdsim/machine/settings.hpp"

namespace tdsim::machine {

struct Number {
  uint64_t* field;
  uint64_t min_value;
  uint64_t max_value;
  bool power_of_two = false;
  bool in_bytes = false;
  bool may_be_zero = false;
};

struct Choice {
  std::vector<std::string> names;
  std::string chosen;
  /// Sets the field from an index into `names`.
  std::function<void(size_t)> choose;
  bool may_name_plugin = false;
};

/// The extensions of a machine, as an ISA string.
struct Extensions {
  Machine* machine;
};

struct Setting {
  std::string key;
  std::variant<Number, bool*, Choice, std::vector<UnitSet>*, Extensions> target;
  std::string description;
  /// For a setting of a plug-in that is not in use: why it has no effect, and whether it has its default.
  std::string why_unused;
  bool is_unlisted = false;
};

/// Returns every setting, with those of a little core last. They point into `machine`, which must outlive them.
std::vector<Setting> declare(Machine& machine, const Catalog& catalog, bool with_little = true);
/// Sets one of them from text. Throws Error, naming the key and what it takes.
void assign(const std::vector<Setting>& settings, std::string_view key, std::string_view value);

}  // namespace tdsim::machine
