// The signature-based hit predictor of Wu and others (MICRO 2011), with the pc as the signature. It learns on a sample
// of the sets whether an instruction's lines are used again, and inserts those that are not as the next to go.
#pragma once

#include <bit>

#include "rrip.hpp"

namespace tdsim::baselines {

class Ship {
 public:
  struct Line {
    uint16_t signature = 0;
    uint8_t rrpv = 0;
    uint8_t place = 0;
    bool was_reused = false;
    uint8_t unused = 0;
  };

  explicit Ship(plugin::Setup& setup)
      : sampled_(setup.cache.sets, setup.setting("sampled_sets", 256, "Sets that train the counters", {1, 1 << 24})),
        counters_(setup, setup.setting("signatures", 16384, "Counters of reuse", {1, 1 << 16, true}), 1),
        distant_fills_(setup, "distant_fills", "Lines that were predicted not to be used again") {
    const auto signature_bits = static_cast<uint64_t>(std::countr_zero(counters_.size()));
    setup.add_storage(3 * counters_.size() +
                      setup.cache.ways * (2 * setup.cache.sets + (signature_bits + 1) * sampled_.count()));
  }

  void on_hit(const plugin::Reference& reference, plugin::Set<Line> set, size_t way) {
    if (reference.kind == plugin::AccessKind::writeback) return;
    Line& line = set[way];
    line.rrpv = 0;
    if (!is_sampled(reference)) return;
    line.was_reused = true;
    plugin::saturating_step(counters_[line.signature], true, 0, max_counter);
  }

  size_t find_victim(const plugin::Reference& reference, plugin::Set<Line> set) {
    const size_t way = age_to_find_victim(set, distant);
    if (is_sampled(reference) && !set[way].was_reused)
      plugin::saturating_step(counters_[set[way].signature], false, 0, max_counter);
    return way;
  }

  void on_fill(const plugin::Reference& reference, plugin::Set<Line> set, size_t way) {
    const size_t signature = mix(reference.pc.value(), reference.core) & (counters_.size() - 1);
    const bool is_dead = counters_[signature] == 0 && reference.kind != plugin::AccessKind::writeback;
    distant_fills_ += is_dead ? 1 : 0;
    set[way] = {static_cast<uint16_t>(is_sampled(reference) ? signature : 0),
                static_cast<uint8_t>(is_dead ? distant : distant - 1), free_place_for(set, way)};
  }

 private:
  static constexpr int distant = 3, max_counter = 7;

  bool is_sampled(const plugin::Reference& reference) const {
    return sampled_.number_of(reference.set) < sampled_.count();
  }

  SampledSets sampled_;
  plugin::Array<uint8_t> counters_;
  plugin::Counter distant_fills_;
};

}  // namespace tdsim::baselines
