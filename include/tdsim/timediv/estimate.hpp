// What a sampling policy makes of a run.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tdsim/machine/counters.hpp"
#include "tdsim/support/text_file.hpp"

namespace tdsim::timediv {

struct Estimate {
  /// Without them, the policy asks for the whole run to be simulated.
  std::optional<machine::Counters> counters;
  /// The 95% interval.
  uint64_t cycles_low = 0;
  uint64_t cycles_high = 0;

  /// With the threads taking turns. On several cores they may spin for longer, which only the counters include.
  uint64_t instructions = 0;
  /// Warm-up included.
  uint64_t detailed_instructions = 0;

  std::string unit_name;  ///< In the plural.
  uint64_t units = 0;
  uint64_t detailed_units = 0;
  /// Zero where they do not apply.
  uint64_t unit_length = 0;
  uint64_t clusters = 0;

  struct Loop {
    std::string place;
    uint64_t iterations = 0;
  };
  std::vector<Loop> loops;
  /// For a chart: all of the units, or those of which something is known.
  struct Unit {
    uint64_t index = 0;
    double height = 0;
    uint64_t cluster = 0;
    bool is_chosen = false;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
      archive& index& height& cluster& is_chosen;
    }
  };
  std::vector<Unit> charted;
  std::string height_name;

  /// For the user.
  std::vector<std::string> notes;
  /// To go beside the results.
  std::vector<TextFile> files;

  double detailed_fraction() const {
    const uint64_t all = std::max(counters ? (*counters)["instructions"] : instructions, detailed_instructions);
    return all == 0 ? 1 : static_cast<double>(detailed_instructions) / static_cast<double>(all);
  }
};

}  // namespace tdsim::timediv
