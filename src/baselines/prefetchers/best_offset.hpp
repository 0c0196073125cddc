// Michaud's best-offset prefetcher, as in DPC-2 (2015). It tries offsets in turn, and scores those with which a
// prefetch would have been in time. It leaves out that paper's throttling by the load on the MSHRs.
#pragma once

#include <array>

#include "lines.hpp"

namespace tdsim::baselines {

class BestOffset {
 public:
  explicit BestOffset(plugin::Setup& setup)
      : lines_(setup),
        bad_score_(setup.setting("bad_score", 1, "It stops prefetching if no offset scores more", {0, max_score})),
        phases_(setup, "phases", "Learning phases that ended") {
    setup.add_storage(2 * bank_entries * tag_bits + 5 * offsets.size() + delayed_.size() * 31 + 40);
  }

  void on_access(const plugin::Access& access, const plugin::Timing& timing, plugin::Prefetches& out) {
    for (; delayed_count_ != 0 && timing.now - delayed_[0].since >= delay; --delayed_count_) release_oldest();
    if (access.hit && !access.hit_prefetched) return;
    const uint64_t line = lines_.of(access.address);
    learn(line);
    const bool stays_in_page = Lines::share_page(line, Lines::moved(line, offset_));
    if (!stays_in_page) return;
    if (delayed_count_ == delayed_.size()) {
      release_oldest();
      --delayed_count_;
    }
    delayed_[delayed_count_++] = {line, timing.now};
    if (offset_ != 0) out.add(lines_.address(Lines::moved(line, offset_)));
  }

  /// A fill shows that a prefetch from its base line has had time to complete.
  void on_fill(const plugin::Fill& fill, plugin::Prefetches& /*out*/) {
    const uint64_t line = lines_.of(fill.address);
    const uint64_t base = Lines::moved(line, -offset_);
    if ((fill.was_prefetched || offset_ == 0) && Lines::share_page(line, base))
      filled_[index_of(base, 2)] = tag_of(base);
  }

 private:
  static constexpr size_t bank_entries = 64;
  static constexpr unsigned tag_bits = 12;
  static constexpr uint64_t max_score = 31, max_rounds = 100, delay = 60;
  static constexpr auto offsets = [] {
    constexpr std::array sizes{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 18, 20, 24, 30, 32, 36, 40};
    std::array<int, 2 * sizes.size()> both{};
    for (size_t index = 0; index < both.size(); ++index)
      both[index] = index % 2 == 0 ? sizes[index / 2] : -sizes[index / 2];
    return both;
  }();

  struct Delayed {
    uint64_t line = 0;
    Cycle since;
  };

  static size_t index_of(uint64_t line, unsigned bank) { return (line ^ line >> 6 * bank) % bank_entries; }
  static uint16_t tag_of(uint64_t line) { return static_cast<uint16_t>(line / bank_entries & low_bits(tag_bits)); }

  void release_oldest() {
    requested_[index_of(delayed_[0].line, 1)] = tag_of(delayed_[0].line);
    std::shift_left(delayed_.begin(), delayed_.end(), 1);
    delayed_.back() = {};
  }

  void learn(uint64_t line) {
    const uint64_t base = Lines::moved(line, -offsets[tried_]);
    const bool is_recent = requested_[index_of(base, 1)] == tag_of(base) || filled_[index_of(base, 2)] == tag_of(base);
    if (is_recent && Lines::share_page(line, base) && ++scores_[tried_] >= scores_[best_]) best_ = tried_;
    if (++tried_ < offsets.size()) return;
    tried_ = 0;
    if (++round_ < max_rounds && scores_[best_] < max_score) return;
    offset_ = scores_[best_] > bad_score_ ? offsets[best_] : 0;
    scores_ = {};
    round_ = best_ = 0;
    ++phases_;
  }

  Lines lines_;
  uint64_t bad_score_;
  int64_t offset_ = 1;  ///< 0 while prefetching is off.
  size_t tried_ = 0;
  size_t best_ = 0;
  uint64_t round_ = 0;
  // The two banks of recent requests: the lines that were accessed `delay` ago, and the bases of finished prefetches.
  std::array<uint16_t, bank_entries> requested_{};
  std::array<uint16_t, bank_entries> filled_{};
  std::array<Delayed, 15> delayed_{};
  size_t delayed_count_ = 0;
  plugin::Counter phases_;
  std::array<uint8_t, offsets.size()> scores_{};
};

}  // namespace tdsim::baselines
