// Translates guest code, a block at a time. A block is a superblock: a taken conditional branch is a side exit, and
// translation continues on the fall-through path if that has been executed often enough.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "jit/code_space.hpp"
#include "jit/translations.hpp"
#include "jit/vector/calls.hpp"
#include "jit/warming_lowering.hpp"
#include "tdsim/guest/memory.hpp"
#include "tdsim/logical/hooks.hpp"

namespace tdsim::logical::jit {

/// The most instructions in a block. Longer blocks check the deadline less often, but leave more instructions to the
/// interpreter before each stop.
inline constexpr uint64_t max_block_length = 48;

struct TranslationContext {
  guest::Memory& memory;
  const isa::DecodeCache& decoded;
  CodeSpace& space;
  const Frame& frame;
  Translations& translations;
  VectorCalls& vector_calls;
  const Interpreter& interpreter;  ///< Its hart is at the block that is being translated.
  Hooks hooks;
  std::optional<WarmingContext> warming;  ///< Empty in the functional mode.

  bool has_breakpoint(Address pc) const { return hooks.handler != nullptr && hooks.handler->breakpoints.contains(pc); }
};

/// Translates the block at `pc`, records it, and returns its code. Returns null if no instruction can be fetched there.
const std::byte* translate(const TranslationContext& context, Address pc);

}  // namespace tdsim::logical::jit
