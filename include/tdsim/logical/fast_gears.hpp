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

/// What is up to date when the logical gear stops. The tables cost as much as several thousand instructions.
enum class Upkeep : uint8_t {
  everything,
  counters,  ///< Nothing may use the tables, or take the process back, until a later stop has brought them up too.
};

/// What a gear has spent on code that was not yet translated. It does not grow with the length of a run.
struct WarmUp {
  std::chrono::duration<double> translating{0};  ///< By the wall clock.
  uint64_t interpreted = 0;
};

/// Each gear stops when exactly `end` instructions have been executed, or the process has ended, or the watcher says
/// so.
class FastGears {
 public:
  FastGears(guest::Process& process, Engine engine, Instruments instruments = {});
  FastGears(const FastGears&) = delete;
  FastGears& operator=(const FastGears&) = delete;
  ~FastGears();

  void run_functional(InstructionCount end);
  /// Every call must be given the same warmer, whose tables go into the code.
  void run_logical(InstructionCount end, Warmer& warmer, Upkeep upkeep = Upkeep::everything);
  /// The functional gear, for so many instructions on one hart of a process that is spread. It leaves the kernel to
  /// that CPU's core, and so returns false if it has stopped before an instruction that traps.
  bool stand_in(guest::Cpu cpu, uint64_t most);

  Interpreter& interpreter() { return interpreter_; }
  WarmUp functional_warm_up() const;
  WarmUp logical_warm_up() const;

 private:
  void execute_until(InstructionCount end);

  guest::Process& process_;
  Engine engine_;
  Interpreter interpreter_;
  std::unique_ptr<Jit> functional_;
  std::unique_ptr<Jit> logical_;
};

}  // namespace tdsim::logical
