// Cuts some parts of a run into units of one length. The last of each part may be shorter.
#pragma once

#include <cstdint>
#include <vector>

#include "tdsim/statistics/random.hpp"
#include "windows/window.hpp"

namespace tdsim::policy {

class Units {
 public:
  Units(std::vector<Interval> parts, uint64_t length);

  uint64_t size() const { return firsts_.back(); }
  Interval operator[](uint64_t index) const;
  /// The one that holds a position, which must be in a part.
  uint64_t index_of(InstructionCount position) const;

  /// One at random from each of so many equal stretches, which keeps them from falling into step with a loop. With the
  /// same seed, twice as many include these.
  std::vector<Interval> spread_evenly(uint64_t count, uint64_t seed) const;

 private:
  std::vector<Interval> parts_;
  uint64_t length_;
  std::vector<uint64_t> firsts_{0};  ///< Of each part, and then the end.
};

}  // namespace tdsim::policy
