// Warnings for the options and settings that the user gave, but that have no effect on this run.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "arguments.hpp"
#include "option_parser.hpp"

namespace tdsim::cli {

using Warnings = std::vector<std::string>;

/// Warns of each value that a later one overrides.
Warnings repetitions_in(const Parsed& parsed);

/// Checks the `named` settings, and those to which a machine file gives a value that no preset has.
Warnings ignored_settings_in(const machine::Machine& machine, const std::set<std::string>& named, machine::Mode mode);

/// Checks the machine and guest options of any command. The result includes the command's earlier warnings.
Warnings ignored_in_job(const RunCommand& command, machine::Mode mode);
/// Makes the checks of `ignored_in_job`, and also checks the options that say how a run is divided or sampled.
Warnings ignored_in_run(const RunCommand& command, policy::Policy& policy, const cluster::Hosts& cluster);
/// Warns of each setting that has no effect in any of the configurations.
Warnings ignored_in_traces(const std::vector<report::Configuration>& configurations);

}  // namespace tdsim::cli
