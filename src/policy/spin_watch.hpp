// Notices that a core in detail has begun to spin, from the instructions that it executes.
#pragma once

#include <optional>

#include "tdsim/guest/process.hpp"
#include "tdsim/guest/spin.hpp"

namespace tdsim::policy {

class SpinWatch {
 public:
  /// Takes each instruction. Tells whether it has ended a lap of a spin.
  bool follow(Address pc, const isa::Hart& hart, guest::Memory& memory) {
    if (spin_ && ++since_lap_ > spin_->lap) reset();
    if (hart.pc > pc) return false;
    if (pc != closing_) reset();
    closing_ = pc;
    since_lap_ = 0;
    if (++laps_ == suspicious) spin_ = guest::find_spin(hart, memory);
    return spin_.has_value();
  }

  void reset() {
    spin_.reset();
    laps_ = 0;
  }

  bool is_spinning() const { return spin_.has_value(); }
  uint64_t laps() const { return laps_; }

 private:
  /// Laps of a loop before it is looked into.
  static constexpr uint64_t suspicious = 32;

  Address closing_;  ///< The latest jump backwards.
  uint64_t laps_ = 0;
  uint64_t since_lap_ = 0;
  std::optional<guest::Spin> spin_;
};

}  // namespace tdsim::policy
