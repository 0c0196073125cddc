// Searches for state that a table keeps outside its words, by driving it with made-up requests.
//
// The search runs in a child process, since it would change that state.
#pragma once

#include <string>

#include "tdsim/tables/plugins.hpp"

namespace tdsim::tables {

// These return what they have found and what to do about it, or else nothing.

std::string find_hidden_state(const PluginUse& use);
/// For a predictor that `add_predictor` has registered.
std::string find_hidden_state(const machine::Predictor& predictor);

}  // namespace tdsim::tables
