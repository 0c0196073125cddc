// Code that is put in a guest's memory, and the detours that lead into it and out again. No file is changed.
#pragma once

#include <string>
#include <vector>

#include "tdsim/guest/memory.hpp"
#include "tdsim/isa/decode_cache.hpp"

namespace tdsim::guest {

struct Patch {
  /// It is applied when the guest starts or leaves the kernel at this position.
  InstructionCount position = InstructionCount::never();
  /// Whole pages that are free, one range right after the other.
  Range code;
  Range data;
  /// What both begin with.
  std::string bytes;
  std::vector<isa::Detour> detours;

  void apply_to(Memory& memory) const;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& position& code& data& bytes& detours;
  }
};

}  // namespace tdsim::guest
