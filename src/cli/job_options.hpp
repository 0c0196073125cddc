// The options that say what to simulate, and how. Several commands share them.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "arguments.hpp"
#include "plugin_option.hpp"
#include "tdsim/machine/settings.hpp"
#include "tdsim/support/options.hpp"

namespace tdsim::cli {

/// The options that this object returns write to it, so it must outlive them.
class JobOptions {
 public:
  JobOptions();

  OptionList for_machine();
  OptionList for_guest();
  OptionList for_measurement();
  /// None of these changes an exact result, except that --warming also warms what --skip or --roi leaves out.
  OptionList for_engine();
  OptionList for_cluster();
  Option for_log();

  machine::Loaded machine() const;
  const std::string& machine_name() const { return machine_name_; }
  std::set<std::string> set_keys() const;
  /// Takes the guest's program and arguments.
  RunCommand finish(std::span<const std::string> guest);

  RunCommand run;

 private:
  PluginOption plugins_;
  std::string machine_name_ = "classic";
  std::vector<std::string> settings_;
  std::optional<uint64_t> cores_;
  double save_period_ = run.save_period.count();
};

}  // namespace tdsim::cli
