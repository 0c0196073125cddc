// How the engine goes about a run. With any recovery but `none`, nothing here changes the result.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "tdsim/logical/emulator.hpp"

namespace tdsim::job {

/// What is simulated again when an interval turns out to have started from a wrong guess.
enum class Recovery : uint8_t {
  repair,    ///< Only the segments that the difference reaches.
  interval,  ///< The whole interval, as in the paper.
  none,      ///< Nothing is verified, so the result is only near the truth. It shows that the tests can tell.
};

struct EngineOptions {
  Recovery recovery = Recovery::repair;
  /// Instructions simulated in detail before an interval, to fill the pipeline.
  uint64_t overlap = 1000;
  /// Instructions that a warming rank runs logically before each overlap. It runs any before those functionally.
  uint64_t warming = uint64_t{1} << 62;
  /// By default their number follows from the number of all ranks.
  std::optional<int> warming_ranks;
  /// Instructions for which one of several warming ranks warms the caches, or under `approximate` the
  /// predictors.
  std::optional<uint64_t> warming_chunk;
  /// Instructions that warm the tables where a sample's baseline starts afresh. By default it follows from their size.
  std::optional<uint64_t> baseline_run_up;
  /// The most instructions between two cuts of a recorded interval.
  uint64_t segment = 2048;
  /// Bytes that a rank may keep for intervals that are not yet verified. Beyond that it waits for them.
  size_t history_budget = size_t{160} << 20;
  logical::Engine engine = logical::Engine::jit;
  /// Under --clock cycles, dividing pays between two readings of the clock that are so many instructions apart.
  uint64_t min_divided = 1'000'000;
  /// A check against an unverified handoff makes so many repairs before it may defer any. They take about as long as a
  /// further check would.
  uint64_t repairs_before_deferring = 8;
  /// Whether the ranks of a host share one guest, if they can. By default they do unless they are few.
  std::optional<bool> shares_guest;
  /// A preview warms the lower caches itself, for composition, if its first level passes on so many requests in 1000
  /// instructions. One warming rank could not keep up with more, and so many soon replace every line.
  uint64_t composes_from = 64;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& recovery& overlap& warming& warming_ranks& warming_chunk& segment& history_budget& engine& min_divided&
        repairs_before_deferring& shares_guest& composes_from& baseline_run_up;
  }
};

}  // namespace tdsim::job
