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

  /// Takes a warmer if and only if it warms tables. Their shapes go into the code, so they must never change.
  virtual void run_until(InstructionCount end, Warmer* warmer) = 0;
};

/// Whatever is rare is left to the interpreter.
std::unique_ptr<Jit> make_jit(guest::Process& process, Interpreter& interpreter, bool warms_tables);

}  // namespace tdsim::logical
