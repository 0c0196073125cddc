// What translated code calls when a probe finds something new. All blocks share these, which keeps them short.
#pragma once

#include <cstddef>

#include "jit/code_space.hpp"

namespace tdsim::logical::jit {

/// They may change rax.
struct ProbeRoutines {
  /// Takes a line's low bits in rax, and its sum with their hint in rcx. Gives the slot in rcx.
  const std::byte* place;

  // These take the line in rcx, and change it.
  const std::byte* fetch_line;
  const std::byte* fetch_page;

  /// Takes the site in rcx, which it changes, and the target in rax, which it keeps.
  const std::byte* transfer;

  // These take the address of a two-bit counter in rcx. It must not be at the end that it moves towards.
  const std::byte* count_up;
  const std::byte* count_down;
};

/// The probes must have been reset, since their shapes go into the code.
ProbeRoutines emit_probe_routines(CodeSpace& space, const Frame& frame);

}  // namespace tdsim::logical::jit
