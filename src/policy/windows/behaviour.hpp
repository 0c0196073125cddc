// How each small cell of a run behaves in the logical gear, and so what a sample of windows has not seen.
//
// A sample's own variance says nothing of a phase that it has missed. The logical gear goes through every phase.
#pragma once

#include <vector>

#include "windows/units.hpp"

namespace tdsim::policy {

struct Behaviour {
  Units cells;
  /// For each cell.
  std::vector<float> serial_cpis;

  /// Cells of one class cost alike, within a factor of the root of 2.
  int class_of(uint64_t cell) const;
  double serial_cycles_of(uint64_t cell) const { return serial_cpis[cell] * static_cast<double>(cells[cell].length()); }
  double serial_cpi_of(Interval span) const;

  struct Sampled {
    Interval span;
    /// How many such spans it stands for.
    double weight = 1;
  };
  /// The cycles that are at stake in cells which are unlike all that the sample stands for.
  double unseen_cycles(const std::vector<Sampled>& sample) const;

 private:
  std::vector<float> represented_costs(const std::vector<Sampled>& sample) const;
};

}  // namespace tdsim::policy
