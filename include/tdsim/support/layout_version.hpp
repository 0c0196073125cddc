// The version that every `serialize` function is given.
#pragma once

namespace tdsim {

/// The version of the layouts of all stored values. A release that changes any of them raises it by one, and the
/// changed `serialize` function keeps reading the earlier layouts, as in `if (version >= 2) archive& field`. A file's
/// format version is the layout version that it was written with.
inline constexpr unsigned current_layout = 3;

/// For bytes that only this build reads, such as messages. It is later than every stored version.
inline constexpr unsigned transient_layout = ~0U;

}  // namespace tdsim
