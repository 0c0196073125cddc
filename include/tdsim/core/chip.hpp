// Several cores in detail, each running a thread, with coherent caches.
//
// Simulated time decides how the threads interleave, and within a cycle the lower core goes first. So a run repeats
// exactly, but what the guest does depends on timing, and the run cannot be divided among ranks.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "tdsim/core/core.hpp"
#include "tdsim/core/follower.hpp"

namespace tdsim::core {

class Chip {
 public:
  /// The first core starts with copies of the tables, and the last level and memory go on using them. With a
  /// follower, the others get the copies too, except of the data caches.
  Chip(const machine::Machine& machine, guest::Process& process, tables::Tables& tables, const Options& options = {},
       Follower* follower = nullptr);
  /// Each core's tables, as words.
  using PrivateTables = std::vector<std::vector<std::vector<uint64_t>>>;
  /// The cores start with those that another chip had, if there are any.
  Chip(const machine::Machine& machine, guest::Process& process, tables::Tables& tables, const PrivateTables& own);
  Chip(const Chip&) = delete;
  Chip& operator=(const Chip&) = delete;
  ~Chip();

  /// Spreads the threads over the cores, and simulates until the process seems to have ended or has executed `limit`
  /// instructions in all. Then lets the pipelines empty, and gathers the threads again. Returns each core's counters.
  ///
  /// It calls `on_progress` now and then, with the instructions executed.
  std::vector<machine::Counters> run_until(InstructionCount limit,
                                           const std::function<void(InstructionCount)>& on_progress);
  PrivateTables private_tables() const;
  /// Of the latest `run_until`, if it was made with private tables.
  const Stays& stays_of(guest::Cpu cpu) const;

  /// Of the latest `run_until`, with the counters of all cores together.
  const std::vector<CountedMarker>& markers() const;
  /// From now on the guest's clock counts a nanosecond for each instruction of any core, and not the cycles.
  void count_instructions_as_time();

  // For the follower.

  /// Makes `run_until` return after this cycle with nothing, and leave the process spread.
  void abandon();
  /// Has a stand-in asked again in the next cycle.
  void recall(guest::Cpu cpu);
  Cycle now() const;
  /// What a core has counted so far, but for cycles. Slots that it is losing now are not yet in its CPI stack.
  machine::Counters counters_of(guest::Cpu cpu) const;

  /// Throws Error unless each line has either one writer or only readers, just as the directory has it.
  void check_coherence() const;

 private:
  class Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace tdsim::core
