// The option --plugin, and what is said of a machine's plug-ins.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "tdsim/machine/machine.hpp"
#include "tdsim/support/options.hpp"

namespace tdsim::cli {

class PluginOption {
 public:
  Option option();
  /// Call this before a machine is read. Throws Error.
  void load() const;
  /// Returns a warning for each file of which none of the machines uses anything. Throws Error if a plug-in refuses its
  /// settings.
  std::vector<std::string> check(std::span<const machine::Machine> machines) const;

 private:
  std::vector<std::string> paths_;
};

/// Comments for the end of a machine file: each plug-in's storage, and whether it can be divided exactly.
std::string plugin_comments(const machine::Machine& machine);

}  // namespace tdsim::cli
