// Runs a function in a forked copy of the process, so that nothing that it changes lasts. It also runs other programs.
#pragma once

#include <chrono>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace tdsim {

/// Returns what `work` returns, and meanwhile calls `poll`, which may throw. The child has only the calling thread, and
/// must not use MPI. Throws Error if `work` throws, or the child dies.
std::string run_in_child(const std::function<std::string()>& work, const std::function<void()>& poll = nullptr);

/// Sends stdout and stderr nowhere, for a child that only tries something.
void silence_output();

/// The processor time that those children of the calling thread have used.
std::chrono::duration<double> time_in_children();

/// Ends the process with an error, which in such a child becomes the parent's. A signal handler may call it.
[[noreturn]] void exit_with_error(std::string_view first, std::string_view second);

struct ProgramResult {
  bool has_succeeded = false;
  std::string output;  ///< Its stdout and its stderr.
};
/// Finds the program on the PATH. Throws std::system_error if it cannot be started.
ProgramResult run_program(std::vector<std::string> arguments);

}  // namespace tdsim
