// Mockingjay, of Shah, Jain and Lin (HPCA 2022). It learns each instruction's reuse distance on a sample of the sets,
// and gives each line an estimated time of reuse (ETR). The victim is the line whose ETR is furthest from now, either
// ahead or overdue.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <span>

#include "rrip.hpp"

namespace tdsim::baselines {

class Mockingjay {
 public:
  struct Line {
    int16_t etr = 0;  ///< In accesses to the set.
  };

  explicit Mockingjay(plugin::Setup& setup)
      : infinite_(static_cast<int>(8 * setup.cache.ways) - 1),
        is_shared_(setup.cores > 1),
        sampled_(setup.cache.sets, setup.setting("sampled_sets", 32, "Sets whose reuse is measured", {1, 4096})),
        distances_(setup, setup.setting("signatures", 2048, "Predicted reuse distances", {1, 1 << 16, true}), unknown),
        accesses_(setup, sampled_.count() * window()),
        bypassed_(setup, "bypasses", "Lines that it did not keep") {
    // Hardware has an ETR of 5 bits, a clock for each set, and 80 entries of 29 bits for each sampled set of 16 ways.
    setup.add_storage(setup.cache.sets * (5 * setup.cache.ways + 3) + 7 * distances_.size() +
                      29 * 5 * setup.cache.ways * sampled_.count());
  }

  void on_hit(const plugin::Reference& reference, plugin::Set<Line> set, size_t way) {
    if (reference.kind != plugin::AccessKind::writeback) set[way].etr = observe(reference, set, true);
  }

  bool bypasses(const plugin::Reference& reference, plugin::Set<Line> set) {
    const int distance = distances_[signature_of(reference, false)];
    if (reference.kind == plugin::AccessKind::writeback || distance == unknown) return false;
    if (!is_scan(distance) && distance / granularity <= remoteness(set[find_victim(reference, set)])) return false;
    observe(reference, set, false);
    ++bypassed_;
    return true;
  }

  static size_t find_victim(const plugin::Reference& /*reference*/, plugin::Set<Line> set) {
    const auto rank = [](const Line& line) { return 2 * remoteness(line) + (line.etr < 0 ? 1 : 0); };
    return static_cast<size_t>(std::ranges::max_element(set, {}, rank) - set.begin());
  }

  void on_fill(const plugin::Reference& reference, plugin::Set<Line> set, size_t way) {
    const bool is_writeback = reference.kind == plugin::AccessKind::writeback;
    set[way].etr = is_writeback ? static_cast<int16_t>(-infinite_) : observe(reference, set, false);
  }

 private:
  static constexpr int16_t unknown = -1;
  /// Hardware counts ETRs in steps of so many accesses, by a clock in each set. Such a clock would never converge, so
  /// here each line counts single accesses, and only comparisons are coarse.
  static constexpr int granularity = 8;

  /// One of the latest accesses to a sampled set, which are kept in order, the newest first.
  struct PastAccess {
    uint16_t tag = 0;  ///< 0 once the line has been accessed again.
    uint16_t signature = 0;
  };

  size_t window() const { return static_cast<size_t>(infinite_); }
  bool is_scan(int distance) const { return distance > infinite_ * 105 / 127; }
  static int remoteness(const Line& line) { return std::abs(line.etr) / granularity; }

  uint16_t signature_of(const plugin::Reference& reference, bool hit) const {
    const uint64_t context = (is_shared_ ? reference.core + 2
                              : hit      ? 1
                                         : 0)
                                 << 1 |
                             (reference.kind == plugin::AccessKind::prefetch ? 1U : 0U);
    return static_cast<uint16_t>(mix(reference.pc.value(), context) & (distances_.size() - 1));
  }

  /// Trains the predictor, ages the set, and returns the ETR for the line that is accessed.
  int16_t observe(const plugin::Reference& reference, plugin::Set<Line> set, bool hit) {
    const uint16_t signature = signature_of(reference, hit);
    if (const size_t sample = sampled_.number_of(reference.set); sample < sampled_.count()) {
      measure({&accesses_[sample * window()], window()}, {static_cast<uint16_t>(mix(reference.line, 0) | 1), signature},
              reference.kind == plugin::AccessKind::prefetch);
    }
    for (Line& line : set) line.etr = static_cast<int16_t>(line.etr - (std::abs(line.etr) < infinite_ ? 1 : 0));
    const int distance = distances_[signature];
    if (distance == unknown) return static_cast<int16_t>(is_shared_ ? infinite_ : 0);
    return static_cast<int16_t>(is_scan(distance) ? infinite_ : distance);
  }

  /// A line whose next access is a prefetch is worth less, so its distance counts double.
  void measure(std::span<PastAccess> past, PastAccess access, bool is_prefetch) {
    if (const auto previous = std::ranges::find(past, access.tag, &PastAccess::tag); previous != past.end()) {
      const int distance = static_cast<int>(previous - past.begin()) + 1;
      train(distances_[previous->signature], is_prefetch && !is_shared_ ? 2 * distance : distance);
      previous->tag = 0;
    }
    if (past.back().tag != 0) {
      int16_t& predicted = distances_[past.back().signature];
      predicted = static_cast<int16_t>(predicted == unknown ? infinite_ : std::min(predicted + 1, infinite_));
    }
    std::shift_right(past.begin(), past.end(), 1);
    past.front() = access;
  }

  /// Temporal difference: one step towards a distance that is far from the prediction.
  void train(int16_t& predicted, int distance) const {
    if (predicted == unknown) {
      predicted = static_cast<int16_t>(std::min(distance, infinite_));
    } else if (std::abs(distance - predicted) >= 16) {
      plugin::saturating_step(predicted, distance > predicted, 0, infinite_);
    }
  }

  int infinite_;
  bool is_shared_;
  SampledSets sampled_;
  plugin::Array<int16_t> distances_;
  plugin::Array<PastAccess> accesses_;
  plugin::Counter bypassed_;
};

}  // namespace tdsim::baselines
