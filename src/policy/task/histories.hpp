// The latest instances of some kind that were simulated in detail, and what they say of another.
#pragma once

#include <array>
#include <cstddef>
#include <deque>

#include "tdsim/machine/counters.hpp"

namespace tdsim::policy {

/// Of one instance, or several together.
struct Measures {
  double instructions = 0;
  double modelled_cycles = 0;
  double cycles = 0;
  std::array<double, machine::counter_list.size()> counters{};

  void add(const Measures& other, double times = 1);
};

class History {
 public:
  /// The oldest makes way, if there are `size` already.
  void add(const Measures& sample, size_t size);
  size_t size() const { return samples_.size(); }

  /// TaskPoint's equation 5.1: the samples' IPC, times the ratio of the model's IPC for this instance to that for them.
  /// Other counters go with the instructions, or with the cycles that were lost.
  Measures predict(double instructions, double modelled_cycles) const;
  /// The samples' cycles for each of the model's. There must be one.
  double slowdown() const { return sum_.cycles / sum_.modelled_cycles; }
  /// Of the samples' cycles for each of the model's, as a share of its square.
  double variance() const;

 private:
  std::deque<Measures> samples_;
  Measures sum_;
};

}  // namespace tdsim::policy
