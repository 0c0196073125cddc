// A fixture for tests that give the real program a plug-in.
#pragma once

#include <cstdlib>

#include "cli/program_test.hpp"

namespace tdsim::test {

class PluginTest : public ProgramTest {
 protected:
  /// What is compiled must not go into the user's own cache.
  explicit PluginTest(const std::string& cache = "") {
    setenv("XDG_CACHE_HOME", cache.empty() ? (directory / "cache").c_str() : cache.c_str(), 1);
  }
};

}  // namespace tdsim::test
