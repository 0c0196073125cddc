// One counter for each branch and the outcomes that led to it.
#pragma once

#include "predictors/two_bit_counters.hpp"

namespace tdsim::tables {

class Gshare : public TwoBitCounters<Gshare> {
 public:
  explicit Gshare(const machine::Predictor& settings)
      : TwoBitCounters(settings), history_bits_(static_cast<unsigned>(settings.history)) {}

  unsigned history_bits() const { return history_bits_; }

  /// The history mixed with the address, and above them the address again.
  size_t index(Address pc, BranchHistory history) const {
    const uint64_t address = pc.value() >> 1;
    return (((history ^ address) & low_bits(history_bits_)) | address << history_bits_) & (size() - 1);
  }

 private:
  unsigned history_bits_;
};

}  // namespace tdsim::tables
