// Starts the real program, alone or under mpirun.
#pragma once

#include <string>
#include <vector>

#include "harness/shell.hpp"

namespace tdsim::test {

using Words = std::vector<std::string>;

inline Words joined(Words first, const Words& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

/// Puts `--set` before each.
inline Words settings(const Words& assignments) {
  Words words;
  for (const std::string& assignment : assignments) words.insert(words.end(), {"--set", assignment});
  return words;
}

/// The arguments start with the program.
inline std::vector<std::string> on_ranks(int ranks, const std::vector<std::string>& arguments) {
  std::vector<std::string> command;
  if (ranks > 1) {
    // Without the last setting, mpirun pauses for a second whenever a rank's status is not zero.
    // All ranks are on this host, and Open MPI 5 complains of TCP on some hosts' networks.
    // Open MPI never frees some of its memory, so a sanitizer is left to find leaks where ranks are threads.
    command = {"env",
               "ASAN_OPTIONS=detect_leaks=0",
               "OMPI_MCA_btl=^tcp",
               TDSIM_MPIEXEC,
               "--allow-run-as-root",
               "--oversubscribe",
               "--bind-to",
               "none",
               "-np",
               std::to_string(ranks),
               "--mca",
               "odls_base_sigkill_timeout",
               "0"};
  }
  command.insert(command.end(), arguments.begin(), arguments.end());
  return command;
}

inline Running start(int ranks, std::vector<std::string> arguments, const Scratch& directory,
                     const std::string& input) {
  arguments.emplace(arguments.begin(), TDSIM_PROGRAM);
  return {on_ranks(ranks, arguments), directory, input};
}

inline Finished launch_programs(int ranks, const std::vector<std::string>& arguments, const Scratch& directory,
                                const std::string& input = "") {
  Finished finished = run_program(on_ranks(ranks, arguments), directory, input);
  // mpirun has a notice of its own for any status but 0, between two rules. Its versions share no option against that.
  const std::string rule = std::string(74, '-') + "\n";
  for (size_t begin = 0; ranks > 1 && (begin = finished.err.find(rule)) != std::string::npos;) {
    const size_t end = finished.err.find(rule, begin + 1);
    finished.err.erase(begin, end == std::string::npos ? end : end + rule.size() - begin);
  }
  // Now and then mpirun's event library complains of a rank that has already left.
  for (size_t line = 0; (line = finished.err.find("[warn] Epoll ")) != std::string::npos;)
    finished.err.erase(line, finished.err.find('\n', line) - line + 1);
  return finished;
}

inline Finished launch(int ranks, std::vector<std::string> arguments, const Scratch& directory,
                       const std::string& input = "") {
  arguments.emplace(arguments.begin(), TDSIM_PROGRAM);
  return launch_programs(ranks, arguments, directory, input);
}

}  // namespace tdsim::test
