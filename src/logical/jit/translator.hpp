// Translates guest code, a block at a time. A block runs on through conditional branches, which leave it sideways,
// for as long as the way on is a beaten one.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "jit/code_space.hpp"
#include "jit/probe_lowering.hpp"
#include "jit/translations.hpp"
#include "tdsim/guest/memory.hpp"
#include "tdsim/logical/instruments.hpp"

namespace tdsim::logical::jit {

inline constexpr uint64_t longest_block = 48;

struct TranslationContext {
  guest::Memory& memory;
  const isa::DecodeCache& decoded;
  CodeSpace& space;
  const Frame& frame;
  Translations& translations;
  Instruments instruments;
  std::optional<Warming> warming;

  bool is_watched(Address pc) const {
    return instruments.watcher != nullptr && instruments.watcher->places.contains(pc);
  }
};

/// Adds the block at pc to the translations. Null if no instruction can be fetched there.
const std::byte* translate(const TranslationContext& context, Address pc);

}  // namespace tdsim::logical::jit
