// What Linux puts on the stack for a signal handler, and takes back when the handler returns.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "linux/system.hpp"

namespace tdsim::guest {

/// The offset of the ucontext_t, which follows the siginfo_t.
inline constexpr uint64_t user_context_offset = 128;

/// What a frame keeps besides the registers.
struct SavedSignalState {
  SignalStack stack;
  SignalSet blocked = 0;
};

/// The bytes of a frame with vector registers of so many bits. With 0, it has none.
uint64_t signal_frame_size(uint64_t vector_length);
/// The frame has the vector registers only if the thread has used them.
std::vector<std::byte> make_signal_frame(const isa::Hart& hart, Address address, const Signal& signal,
                                         const SavedSignalState& state);
/// Gives the hart the registers of the frame at an address. Returns nothing, and changes nothing, if that is not valid.
std::optional<SavedSignalState> restore_signal_frame(const System& system, Address address);

}  // namespace tdsim::guest
