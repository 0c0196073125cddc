// Dynamic RRIP, of Jaleel, Theobald, Steely and Emer (ISCA 2010). A few leader sets always insert as SRRIP does, and a
// few as the thrash-resistant BRRIP does. The rest follow those that miss less. Each core has its own selector.
#pragma once

#include "rrip.hpp"

namespace tdsim::baselines {

class Drrip {
 public:
  struct Line {
    uint8_t rrpv = 0;
    uint8_t place = 0;
  };

  explicit Drrip(plugin::Setup& setup)
      : leaders_(setup.cache.sets,
                 std::min<size_t>(setup.setting("leaders", 32, "Sets that lead for each of the two", {1, 4096}),
                                  (setup.cache.sets + 1) / 2)),
        selectors_(setup, setup.cores),
        bimodal_fills_(setup, "bimodal_fills", "Lines that were inserted as BRRIP does") {
    setup.add_storage(2 * setup.cache.sets * setup.cache.ways + 10 * setup.cores);
  }

  /// The paper does not speak of write-backs. Here, as in ChampSim, one is no sign of reuse.
  static void on_hit(const plugin::Reference& reference, plugin::Set<Line> set, size_t way) {
    set[way].rrpv = reference.kind == plugin::AccessKind::writeback ? distant - 1 : 0;
  }

  static size_t find_victim(const plugin::Reference& /*reference*/, plugin::Set<Line> set) {
    return age_to_find_victim(set, distant);
  }

  void on_fill(const plugin::Reference& reference, plugin::Set<Line> set, size_t way) {
    set[way].rrpv = distant - 1;
    set[way].place = free_place_for(set, way);
    if (reference.kind == plugin::AccessKind::writeback) return;
    int& selector = selectors_[reference.core];
    const bool leads_static = leaders_.number_of(reference.set, 0) < leaders_.count();
    const bool leads_bimodal = !leads_static && leaders_.number_of(reference.set, 1) < leaders_.count();
    if (leads_static || leads_bimodal) plugin::saturating_step(selector, leads_static, 0, max_selector);
    if (leads_static || (!leads_bimodal && selector <= max_selector / 2)) return;
    ++bimodal_fills_;
    bimodal_turn_ = (bimodal_turn_ + 1) % 32;
    if (bimodal_turn_ != 0) set[way].rrpv = distant;
  }

 private:
  static constexpr int distant = 3, max_selector = 1023;

  SampledSets leaders_;
  plugin::Array<int> selectors_;
  plugin::Counter bimodal_fills_;
  uint64_t bimodal_turn_ = 0;  ///< BRRIP inserts one line in 32 as SRRIP does.
};

}  // namespace tdsim::baselines
