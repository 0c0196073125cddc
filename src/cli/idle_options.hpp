// Warnings for the options and settings that a user gave, and that change nothing in the run at hand.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "arguments.hpp"
#include "grammar.hpp"

namespace tdsim::cli {

using Warnings = std::vector<std::string>;

/// For values that a later one overrides.
Warnings repetitions_in(const Parsed& parsed);

/// For the settings that were named, and for those that a file gives a value which no preset has.
Warnings idle_settings_in(const machine::Machine& machine, const std::set<std::string>& named, machine::Detail detail);

/// For the machine and the guest of any command, with the warnings that it has already.
Warnings idle_in_job(const RunCommand& command, machine::Detail detail);
/// Those, and the options that say how a run is divided or sampled.
Warnings idle_in_run(const RunCommand& command, const timediv::Policy& policy, int ranks);
/// For a setting that counts in none of the configurations.
Warnings idle_in_traces(const std::vector<report::Configuration>& configurations);

}  // namespace tdsim::cli
