// What must hold of each parser for any input at all. libFuzzer and a seeded test share them.
#pragma once

#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace tdsim::test {

struct Property {
  std::string_view name;
  /// Throws anything but Error if the property does not hold.
  void (*check)(const std::string& input);
  /// Inputs that are accepted, to start from.
  std::vector<std::string> (*seeds)();
};

const std::vector<Property>& properties();

inline void require(bool holds, const char* what) {
  if (!holds) throw std::logic_error(what);
}

/// Reads the input as a series of system calls with awkward arguments, and makes them in a scratch directory.
void check_system_calls(const std::string& input);

}  // namespace tdsim::test
