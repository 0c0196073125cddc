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
  uint64_t least;
  uint64_t most;
  bool power_of_two = false;
  bool in_bytes = false;
  bool may_be_zero = false;
};

struct Choice {
  std::vector<std::string> names;
  std::string chosen;
  /// Takes a place in `names`.
  std::function<void(size_t)> choose;
};

struct Setting {
  std::string key;
  std::variant<Number, bool*, Choice> target;
  std::string description;
};

/// The settings point into the machine.
std::vector<Setting> declare(Machine& machine, const Catalog& catalog);

}  // namespace tdsim::machine
