// The loop predictor of TAGE-SC-L: it finds branches that go one way a constant number of times, and then the other.
#pragma once

#include "global_history.hpp"

namespace tdsim::baselines {

/// An entry counts iterations at commit, but those in flight matter too. So the history counts each branch's present
/// run of equal outcomes, and an entry is compared with that.
class LoopPredictor {
 public:
  struct History {
    struct Run {
      uint16_t length = 0;
      uint8_t tag = 0;
      bool taken = false;
    };
    std::array<Run, 256> runs;
  };

  struct Lookup {
    size_t index = none;
    bool is_confident = false;
    bool taken = false;
  };

  LoopPredictor(plugin::Setup& setup, size_t entries) : entries_(setup, entries) {
    setup.add_storage(entries * (2 * iteration_bits + tag_bits + 4 + 4 + 1) + 7);
  }

  static void push(History& history, uint64_t pc_hash, bool taken) {
    History::Run& run = history.runs[pc_hash % history.runs.size()];
    const auto tag = static_cast<uint8_t>(pc_hash >> 8);
    run = {static_cast<uint16_t>(run.tag == tag && run.taken == taken ? run.length + 1 : 1), tag, taken};
  }

  static History::Run run_of(uint64_t pc_hash, const History& history) {
    return history.runs[pc_hash % history.runs.size()];
  }

  [[gnu::always_inline]] Lookup look_up(uint64_t pc_hash, History::Run run) const {
    for (size_t way = 0; way < ways; ++way) {
      const size_t index = index_of(pc_hash, way);
      const Entry& entry = entries_.begin()[index];
      if (entry.tag != tag_of(pc_hash)) continue;
      const bool is_own = run.tag == static_cast<uint8_t>(pc_hash >> 8);
      const bool ends = run.taken == entry.direction && run.length + 1 == entry.trip_count;
      const bool is_confident = entry.confidence == max_counter || entry.confidence * entry.trip_count > 128;
      return {index, is_own && is_confident, entry.direction != ends};
    }
    return {};
  }

  /// Whether confident predictions have lately beaten the others.
  bool is_trusted() const { return trust_ >= 0; }

  [[gnu::always_inline]] void train(uint64_t pc_hash, const Lookup& found, bool taken, bool by_tage, bool predicted,
                                    uint64_t noise) {
    if (found.is_confident && found.taken != predicted) plugin::saturating_step(trust_, found.taken == taken, -64, 63);
    if (found.index == none) {
      if (predicted != taken && noise % 4 == 0) allocate(pc_hash, taken, noise / 4);
      return;
    }
    Entry& entry = entries_[found.index];
    if (found.is_confident && found.taken != taken) {
      entry = {.tag = entry.tag, .direction = entry.direction};
      return;
    }
    if (found.is_confident && (found.taken != by_tage || noise % 8 == 0))
      plugin::saturating_step(entry.age, true, 0, max_counter);
    entry.iteration = (entry.iteration + 1) & low_bits(iteration_bits);
    if (entry.iteration > entry.trip_count) entry.trip_count = entry.confidence = 0;
    if (taken != entry.direction) end_loop(entry);
  }

 private:
  static constexpr size_t none = ~size_t{0}, ways = 4;
  static constexpr unsigned iteration_bits = 10, tag_bits = 10;
  static constexpr int max_counter = 15;

  struct Entry {
    uint16_t tag = 0;
    uint16_t trip_count = 0;
    uint16_t iteration = 0;
    uint16_t age = 0;
    uint8_t confidence = 0;
    bool direction = false;  ///< That of all iterations but the last.
  };

  static uint16_t tag_of(uint64_t pc_hash) { return static_cast<uint16_t>(pc_hash >> (64 - tag_bits)); }
  size_t index_of(uint64_t pc_hash, size_t way) const {
    return (pc_hash >> (16 + 8 * way) & (entries_.size() / ways - 1)) * ways + way;
  }

  static void end_loop(Entry& entry) {
    if (entry.iteration != entry.trip_count) {
      entry.trip_count = entry.trip_count == 0 ? entry.iteration : 0;
      entry.confidence = 0;
    } else if (entry.trip_count < 3) {
      // So short a loop probably has its direction the wrong way round.
      entry = {.tag = entry.tag, .direction = !entry.direction};
    } else {
      plugin::saturating_step(entry.confidence, true, 0, max_counter);
    }
    entry.iteration = 0;
  }

  /// A mispredicted branch is taken to be a loop's exit.
  void allocate(uint64_t pc_hash, bool taken, uint64_t noise) {
    Entry& entry = entries_[index_of(pc_hash, noise % ways)];
    if (entry.age-- == 0) entry = {.tag = tag_of(pc_hash), .age = 7, .direction = !taken};
  }

  int trust_ = -1;
  plugin::Array<Entry> entries_;
};

}  // namespace tdsim::baselines
