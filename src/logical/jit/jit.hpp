// Runs a guest by translating it to the host's code.
#pragma once

#include <memory>

#include "tdsim/logical/fast_gears.hpp"

namespace tdsim::logical {

class Jit {
 public:
  Jit() = default;
  Jit(const Jit&) = delete;
  Jit& operator=(const Jit&) = delete;
  virtual ~Jit() = default;

  virtual void run_until(InstructionCount end) = 0;
  /// A warmer's tables are out of date from any run until this.
  virtual void hand_back_tables() = 0;

  WarmUp warm_up;
};

/// With a warmer it is the logical gear. Whatever is rare is left to the interpreter, as are the
/// first `patience` visits to any code.
std::unique_ptr<Jit> make_jit(guest::Process& process, Interpreter& interpreter, Warmer* warmer, uint8_t patience);

}  // namespace tdsim::logical
