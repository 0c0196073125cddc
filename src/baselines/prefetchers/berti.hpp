// Berti, of Navarro-Torres and others (MICRO 2022). For each instruction it finds the deltas with which a prefetch
// would have been in time, given the latency that the line really had, and prefetches with those that cover most
// misses.
#pragma once

#include <array>
#include <cstdlib>
#include <tuple>
#include <utility>

#include "lines.hpp"

namespace tdsim::baselines {

class Berti {
 public:
  explicit Berti(plugin::Setup& setup)
      : lines_(setup),
        ways_(setup.cache.ways),
        latencies_(setup, setup.cache.sets * ways_),
        timely_deltas_(setup, "timely_deltas", "Deltas with which a prefetch would have been in time") {
    setup.add_storage(history_sets * (history_ways * (7 + 24 + 16) + 4) + learners_.size() * (14 + 16 * 19) + 4 +
                      12 * latencies_.size() + 16 * 32);
  }

  void on_access(const plugin::Access& access, const plugin::Timing& timing, plugin::Prefetches& out) {
    const uint64_t line = lines_.of(access.address);
    const uint64_t pc = mix(access.pc.value(), 0);
    if (!access.hit || access.hit_prefetched) {
      // A prefetch that is still on its way has no latency yet, so it trains when it arrives, as a miss does.
      Latency& known = latency_of(access.physical_address);
      if (access.hit && known.cycles != 0) {
        learn(pc, line, timing.now - known.cycles);
        known.cycles = 0;
      } else {
        known.pc = pc;
        known.wanted_at = timing.now;
      }
      std::array<PastAccess, history_ways>& set = history_[pc % history_sets];
      std::shift_right(set.begin(), set.end(), 1);
      set.front() = {static_cast<uint32_t>(line & low_bits(24)), history_tag(pc), timing.now};
    }

    const auto* learner = std::ranges::find(learners_, learner_tag(pc), &Learner::tag);
    if (learner == learners_.end()) return;
    const bool is_busy = 10 * timing.busy_mshrs >= 7 * timing.mshrs;
    for (const Delta& delta : learner->deltas) {
      // Until the first phase has ended, only a delta that has nearly always been timely is used.
      const bool is_early_choice =
          !learner->has_chosen && learner->searches >= 8 && 5 * delta.coverage > 4 * learner->searches;
      if (delta.status == Status::none && !is_early_choice) continue;
      const bool is_near = (delta.status == Status::high || is_early_choice) && !is_busy;
      out.add(lines_.address(Lines::moved(line, delta.delta)), is_near ? plugin::Level::own : plugin::Level::next);
    }
  }

  void on_fill(const plugin::Fill& fill, const plugin::Timing& timing, plugin::Prefetches& /*out*/) {
    Latency& known = latency_of(fill.physical_address);
    const uint64_t latency = timing.latency < max_latency ? timing.latency : 0;
    if (known.pc != 0 && latency != 0) learn(known.pc, lines_.of(fill.address), known.wanted_at - latency);
    known = {known.tag, known.pc == 0 && fill.was_prefetched ? latency : 0};
  }

 private:
  static constexpr size_t history_sets = 8, history_ways = 16, max_chosen = 12, max_found = 8;
  static constexpr uint64_t max_latency = 1 << 12;
  static constexpr int phase = 16, max_delta = 1 << 12;

  enum class Status : uint8_t { none, replaceable, medium, high };

  struct PastAccess {
    uint32_t line = 0;
    uint32_t tag = 0;
    Cycle time;
  };
  struct Delta {
    int16_t delta = 0;
    uint8_t coverage = 0;  ///< Of the searches in this phase, those in which it was timely.
    Status status = Status::none;
  };
  struct Learner {
    uint16_t tag = 0;
    uint8_t searches = 0;
    bool has_chosen = false;
    std::array<Delta, 16> deltas;
  };
  /// What hardware keeps in the MSHRs, and beside each line of the cache.
  struct Latency {
    uint64_t tag = 0;
    uint64_t cycles = 0;  ///< Of a prefetch that has not been used.
    uint64_t pc = 0;      ///< Of a demand that waits for the line.
    Cycle wanted_at;
  };

  static uint32_t history_tag(uint64_t pc) { return static_cast<uint32_t>(pc >> 57 | 1 << 7); }
  static uint16_t learner_tag(uint64_t pc) { return static_cast<uint16_t>(pc >> 54 | 1 << 10); }

  Latency& latency_of(Address physical) {
    const uint64_t line = lines_.of(physical);
    const std::span set(&latencies_[line * ways_ % latencies_.size()], ways_);
    if (!move_to_front(set, line + 1)) set.front() = {line + 1};
    return set.front();
  }

  /// Counts the deltas from the instruction's accesses that came by `deadline`, the youngest first.
  void learn(uint64_t pc, uint64_t line, Cycle deadline) {
    Learner* learner = nullptr;
    size_t found = 0;
    for (const PastAccess& past : history_[pc % history_sets]) {
      if (past.tag != history_tag(pc) || static_cast<int64_t>(deadline - past.time) < 0) continue;
      if (learner == nullptr) learner = &learner_of(pc);
      const int64_t delta = sign_extend(line - past.line, 24);
      if (delta != 0 && std::abs(delta) < max_delta) count(*learner, static_cast<int16_t>(delta));
      if (++found == max_found) break;
    }
    timely_deltas_ += found;
    if (learner != nullptr && ++learner->searches == phase) choose(*learner);
  }

  /// The table is a FIFO.
  Learner& learner_of(uint64_t pc) {
    if (auto* found = std::ranges::find(learners_, learner_tag(pc), &Learner::tag); found != learners_.end())
      return *found;
    std::shift_right(learners_.begin(), learners_.end(), 1);
    return learners_.front() = {learner_tag(pc)};
  }

  static void count(Learner& learner, int16_t delta) {
    if (auto* found = std::ranges::find(learner.deltas, delta, &Delta::delta); found != learner.deltas.end())
      return plugin::saturating_step(found->coverage, true, 0, phase);
    Delta& victim = *std::ranges::min_element(learner.deltas, {},
                                              [](const Delta& one) { return std::pair(one.status, one.coverage); });
    if (victim.status <= Status::replaceable) victim = {delta, 1};
  }

  /// Ends a phase. The watermarks are 65%, 50% and 35% of the searches.
  static void choose(Learner& learner) {
    std::ranges::sort(learner.deltas, {},
                      [](const Delta& one) { return std::tuple(-one.coverage, std::abs(one.delta), one.delta); });
    for (size_t index = 0; Delta & one : learner.deltas) {
      const int coverage = index++ < max_chosen ? one.coverage : 0;
      one.status = coverage > 10  ? Status::high
                   : coverage > 8 ? Status::medium
                   : coverage > 5 ? Status::replaceable
                                  : Status::none;
      one.coverage = 0;
    }
    learner.searches = 0;
    learner.has_chosen = true;
  }

  Lines lines_;
  size_t ways_;
  std::array<std::array<PastAccess, history_ways>, history_sets> history_;
  std::array<Learner, 16> learners_;
  plugin::Array<Latency> latencies_;
  plugin::Counter timely_deltas_;
};

}  // namespace tdsim::baselines
