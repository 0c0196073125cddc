// The syntax of a SimpleScalar `-config` file. simplescalar.cpp gives it meaning.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "tdsim/support/error.hpp"

namespace tdsim::machine::simplescalar {

struct Option {
  std::string name;
  std::vector<std::string> values;
  /// The file and the line.
  std::string place;

  Error error(std::string_view complaint) const { return Error("{}: {} {}", place, name, complaint); }
  /// These throw unless it has just so many values of the kind.
  std::vector<uint64_t> numbers(size_t count) const;
  uint64_t number() const { return numbers(1).front(); }
  const std::string& word() const;
  bool flag() const;
};

/// By name. Of those that are given twice the last wins, and included files count where they are named.
using Options = std::map<std::string, Option, std::less<>>;

Options parse(std::string_view text, const std::string& source);

}  // namespace tdsim::machine::simplescalar
