// The state of a core at a cut, apart from its tables.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "tdsim/support/units.hpp"

namespace tdsim::core {

/// Holds everything that has a time in it, outstanding fills and busy buses included, relative to the present cycle.
/// Two cores with equal pipelines, whose tables give the same responses, behave identically from there on.
struct Pipeline {
  /// Instructions executed. They execute at dispatch, so some have yet to commit.
  InstructionCount position;
  /// Whether the run is over. If so, the other fields mean nothing.
  bool finished = false;
  std::vector<uint64_t> words;

  /// Instructions that have executed but not committed. Every revision of the pipeline saves this first, so that a run
  /// which must drop the rest can still count them.
  uint64_t in_flight() const { return words.empty() ? 0 : words.front(); }

  bool operator==(const Pipeline&) const = default;

  // These are for a core whose uncore can be replayed. Its words end with the uncore's, and then the number of those.

  std::span<const uint64_t> uncore() const { return std::span(words).last(words.back() + 1).first(words.back()); }
  std::span<const uint64_t> without_uncore() const { return std::span(words).first(words.size() - words.back() - 1); }
  void append_uncore(std::span<const uint64_t> uncore_words) {
    words.reserve(words.size() + uncore_words.size() + 1);
    words.insert(words.end(), uncore_words.begin(), uncore_words.end());
    words.push_back(uncore_words.size());
  }
  void replace_uncore(std::span<const uint64_t> uncore_words) {
    words.resize(without_uncore().size());
    append_uncore(uncore_words);
  }

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& position& finished& words;
  }
};

}  // namespace tdsim::core
