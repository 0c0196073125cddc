// What a core has around it when it is one of several, and what the chip may ask of it.
#pragma once

#include <memory>

#include "coherence.hpp"
#include "store_order.hpp"
#include "tdsim/core/core.hpp"
#include "tdsim/core/follower.hpp"

namespace tdsim::core {

/// A lone core has the defaults.
struct Seat {
  guest::Cpu cpu = 0;
  Agent* agent = nullptr;
  StoreOrder* stores = nullptr;
  Follower* follower = nullptr;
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
  /// Whether it stops only because the follower has asked for its hart.
  virtual bool lends_hart() = 0;
  /// Goes on from wherever the follower has left the hart. Returns its next cycle.
  virtual Cycle take_hart_back(Cycle now) = 0;
  /// Since it sat down, but without the cycles.
  virtual machine::Counters counters_so_far() = 0;
  /// The cycle after its last.
  virtual Cycle stopped_at() = 0;
  /// Returns what it has counted since it sat down.
  virtual machine::Counters stand_up(Cycle now) = 0;
  virtual const Stays& stays() const = 0;
};

std::unique_ptr<ChipCore> make_chip_core(const machine::Machine& machine, guest::Process& process,
                                         tables::Tables& tables, const Options& options, const Seat& seat);

}  // namespace tdsim::core
