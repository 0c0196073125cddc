// The two gears that have no timing.
#pragma once

#include <chrono>
#include <cstdint>
#include <memory>

#include "tdsim/logical/interpreter.hpp"
#include "tdsim/logical/warmer.hpp"

namespace tdsim::logical {

class Jit;

/// The JIT needs an x86-64 host with AVX2, BMI2 and FMA. On any other, the interpreter takes its place.
enum class Engine : uint8_t {
  interpreter,
  jit,        ///< Interprets code until it has run a few times.
  eager_jit,  ///< Translates even what runs once, as tests need.
};

bool host_runs_jit();

/// What a gear has spent on code that was not yet translated. It does not grow with the length of a run.
struct WarmUp {
  std::chrono::duration<double> translating{0};  ///< By the wall clock.
  uint64_t interpreted = 0;
};

/// Each gear stops when exactly `end` instructions have been executed, or the process has ended.
class FastGears {
 public:
  FastGears(guest::Process& process, Engine engine);
  FastGears(const FastGears&) = delete;
  FastGears& operator=(const FastGears&) = delete;
  ~FastGears();

  void run_functional(InstructionCount end);
  /// Every call must be given the same warmer, whose tables go into the code.
  void run_logical(InstructionCount end, Warmer& warmer);

  Interpreter& interpreter() { return interpreter_; }
  WarmUp functional_warm_up() const;
  WarmUp logical_warm_up() const;

 private:
  guest::Process& process_;
  Engine engine_;
  Interpreter interpreter_;
  std::unique_ptr<Jit> functional_;
  std::unique_ptr<Jit> logical_;
};

}  // namespace tdsim::logical
