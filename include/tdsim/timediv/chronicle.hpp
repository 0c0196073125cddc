// How a run went along its length, and in which code. Like the counters, it is a sum of its pieces however they are
// cut.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <span>
#include <vector>

#include "tdsim/core/core.hpp"
#include "tdsim/core/stays.hpp"
#include "tdsim/machine/counters.hpp"

namespace tdsim::timediv {

/// Some counters in up to 256 equal steps. A step doubles as the run grows, so its length need not be known.
class Series {
 public:
  static constexpr auto counters = std::to_array<machine::Counter>(
      {"instructions", "cycles", "l1i.misses", "l1d.misses", "l2.misses", "l3.misses", "predictor.mispredictions"});
  using Step = std::array<uint64_t, counters.size()>;
  static bool is_blank(const Step& step) { return std::ranges::max(step) == 0; }

  /// No piece that begins at the position may reach past this, in a run that is measured from the origin.
  static InstructionCount next_mark(InstructionCount origin, InstructionCount position) {
    const uint64_t distance = position - origin;
    return origin + (distance / length_at(distance) + 1) * length_at(distance);
  }

  /// Takes a piece by its distance from the origin.
  void add(uint64_t distance, const machine::Counters& piece);
  void add(const Series& other);
  const std::vector<Step>& steps() const { return steps_; }

  bool operator==(const Series&) const = default;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& length_& steps_;
  }

 private:
  static constexpr uint64_t shortest_step = 1024;
  static uint64_t length_at(uint64_t distance) { return std::max(shortest_step, std::bit_floor(distance) / 128); }

  void add(uint64_t distance, const Step& step);

  uint64_t length_ = shortest_step;
  std::vector<Step> steps_;
};

/// The cycles that led up to each jump.
class CodeProfile {
 public:
  using Entry = std::pair<Address, uint64_t>;

  void add(const core::Stays& stays);
  /// Takes what comes next in the run.
  void add(const CodeProfile& later);
  /// In the order of their addresses.
  std::vector<Entry> entries() const;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    std::vector<Entry> all = entries();
    archive& all& first_& open_;
    if (!table_.empty()) return;
    for (const auto& [jump, cycles] : all) charge(jump, cycles);
  }

 private:
  void charge(Address jump, uint64_t cycles);
  void begin_with(Address jump);

  /// A hash table, in which an entry without cycles is free. It is consulted every twenty instructions or so.
  std::vector<Entry> table_;
  size_t used_ = 0;
  /// Zero until there is one.
  Address first_;
  uint64_t open_ = 0;
};

/// The statistics that a guest dumps with gem5's markers.
class Dumps {
 public:
  static constexpr size_t most = 10'000;

  /// Takes what comes next in the run, and the markers within it.
  void add(const machine::Counters& piece, std::span<const core::CountedMarker> markers = {});
  void add(const Dumps& later) { add(later.total_, later.markers_); }
  /// Takes a marker that comes next.
  void add(guest::Marker marker) { add({}, std::array{core::CountedMarker{marker}}); }
  /// For each dump, what was counted since the last reset. There is one more than `most` if some are left out.
  std::vector<machine::Counters> blocks() const;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& markers_& dumps_& total_;
  }

 private:
  std::vector<core::CountedMarker> markers_;
  size_t dumps_ = 0;
  machine::Counters total_;
};

struct Chronicle {
  Series series;
  CodeProfile code;
  /// Format 1 lacks them, so whoever stores a chronicle adds them at its own end.
  Dumps dumps;

  void add(const Chronicle& later) {
    series.add(later.series);
    code.add(later.code);
    dumps.add(later.dumps);
  }

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& series& code;
  }
};

}  // namespace tdsim::timediv
