// Finds state that a shared object keeps outside its plug-ins, from its symbols.
#pragma once

#include <cstdint>
#include <span>
#include <string>

namespace tdsim::loader {

/// Throws an Error that names the path unless the bytes are a whole shared object. The dynamic loader would crash on
/// one that is cut short.
void check_whole(std::string bytes, const std::string& path);

/// Returns what it has found and what to do about it, or else nothing. Any variable that can be written counts, whether
/// or not it ever is, but for the registrations at the given addresses.
std::string hidden_state_by_symbols(std::string bytes, std::span<const uint64_t> registrations);

}  // namespace tdsim::loader
