// Tells, early in a divided run, whether repairs are taking most of what the ranks gain.
#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <optional>
#include <string>

#include "tdsim/cluster/clock.hpp"

namespace tdsim::timediv {

class GainWatch {
 public:
  explicit GainWatch(int ranks) : ranks_(ranks) {}

  /// `on_chain` is the part of `repaired` that the chain of verification had to wait for.
  void add(uint64_t instructions, uint64_t repaired, uint64_t on_chain) {
    instructions_ += static_cast<double>(instructions);
    repaired_ += static_cast<double>(repaired);
    on_chain_ += static_cast<double>(on_chain);
  }

  /// It gives at most one warning, and none in the first seconds, when the tables are cold and little is at stake.
  std::optional<std::string> warning(cluster::Seconds elapsed) {
    if (has_warned_ || elapsed < cluster::Seconds(10) || repaired_ == 0) return std::nullopt;
    const double speed_up =
        std::min(ranks_ * instructions_ / (instructions_ + repaired_), instructions_ / std::max(on_chain_, 1.0));
    if (speed_up - 1 >= (ranks_ - 1) / 2.0) return std::nullopt;
    has_warned_ = true;
    return fmt::format(
        "{:.0f}% of the instructions so far were simulated again, which holds {} ranks to a speed-up of at most "
        "{:.1f}; "
        "--policy approximate makes no repairs, and measures its error",
        100 * repaired_ / instructions_, ranks_, std::max(speed_up, 1.0));
  }

 private:
  int ranks_;
  double instructions_ = 0;
  double repaired_ = 0;
  double on_chain_ = 0;
  bool has_warned_ = false;
};

}  // namespace tdsim::timediv
