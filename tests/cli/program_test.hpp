// A fixture for tests that run the real program in a directory of their own, and read what it leaves.
#pragma once

#include <gmock/gmock.h>

#include <iterator>
#include <sstream>

#include "cli/launch.hpp"
#include "cli/results.hpp"

namespace tdsim::test {

class ProgramTest : public testing::Test {
 protected:
  /// Takes the options of `tdsim run`, and then a program of tests/guests with its arguments.
  const Finished& run(const Words& options, Words guest, int ranks = 1) {
    guest[0] = guest_path(guest[0]);
    return last = launch(ranks, joined(joined({"run"}, options), guest), directory);
  }

  nlohmann::json results() const { return results_in(directory); }
  double cycles() const { return results()["simulated"].value("cycles", 0.0); }
  double counter(const std::string& name) const { return results()["simulated"]["counters"].at(name); }
  std::vector<double> printed_numbers() const {
    std::istringstream words(last.out);
    return {std::istream_iterator<double>(words), {}};
  }

  Scratch directory;
  Finished last;
};

}  // namespace tdsim::test
