// Tells where an instruction that tdsim cannot execute comes from.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace tdsim::isa {

/// A value for -march that uses nothing unsupported, and that every current compiler knows.
inline constexpr std::string_view supported_architecture = "rv64gc_zba_zbb_zbs";

/// Such as "the V extension". The word is one that does not decode, with its upper half clear if it is compressed.
std::optional<std::string_view> extension_of(uint32_t word);
bool needs_privilege(uint32_t word);

}  // namespace tdsim::isa
