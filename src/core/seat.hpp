// What a core has around it when it is one of several, and what the chip may ask of it.
#pragma once

#include <memory>

#include "coherence.hpp"
#include "store_order.hpp"
#include "tdsim/core/core.hpp"

namespace tdsim::core {

/// A lone core has the defaults.
struct Seat {
  guest::Cpu cpu = 0;
  Agent* agent = nullptr;
  StoreOrder* stores = nullptr;
};

class ChipCore {
 public:
  static constexpr uint64_t no_limit = ~uint64_t{0};

  ChipCore() = default;
  ChipCore(const ChipCore&) = delete;
  ChipCore& operator=(const ChipCore&) = delete;
  virtual ~ChipCore() = default;

  /// Empties the pipeline, to begin with any thread that its hart has.
  virtual void sit_down(Cycle now) = 0;
  /// Simulates its next cycle, in which it may execute at most `allowance` instructions. Returns the next one in which
  /// it has anything to do, which is never while it has no thread.
  virtual Cycle step(uint64_t allowance) = 0;
  /// Has it enter the kernel as soon as it can. Returns its next cycle, which is `now` if it had no thread.
  virtual Cycle call(Cycle now) = 0;
  /// The cycle after its last.
  virtual Cycle stopped_at() = 0;
  /// Returns what it has counted since it sat down.
  virtual machine::Counters stand_up(Cycle now) = 0;
};

std::unique_ptr<ChipCore> make_chip_core(const machine::Machine& machine, guest::Process& process,
                                         tables::Tables& tables, const Options& options, const Seat& seat);

}  // namespace tdsim::core
