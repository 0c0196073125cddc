// The signature path prefetcher of Kim and others (MICRO 2016). A signature is a hash of the latest deltas in a page.
// It follows the likeliest next deltas for as long as the product of their probabilities stays high enough.
#pragma once

#include <array>
#include <tuple>
#include <utility>

#include "lines.hpp"

namespace tdsim::baselines {

class Spp {
 public:
  explicit Spp(plugin::Setup& setup)
      : lines_(setup),
        threshold_(
            static_cast<int>(setup.setting("threshold", 25, "Confidence that a prefetch needs, in percent", {1, 100}))),
        fill_threshold_(static_cast<int>(
            setup.setting("fill_threshold", 90, "Below this confidence, it fills only the next level", {1, 100}))),
        lookaheads_(setup, "lookaheads", "Steps along a path, beyond the first") {
    setup.add_storage(pages_.size() * 43 + patterns_.size() * 48 + filter_.size() * 8 + crossings_.size() * 33 + 20);
  }

  void on_access(const plugin::Access& access, plugin::Prefetches& out) {
    const uint64_t physical = lines_.of(access.physical_address);
    if (Filtered& seen = filter_[mix(physical, 0) % filter_.size()];
        seen.tag == filter_tag(physical) && !seen.was_used) {
      seen.was_used = true;
      ++useful_;
    }
    const uint64_t first_of_page = lines_.of(access.address) - physical % Lines::in_page;
    int offset = static_cast<int>(physical % Lines::in_page);
    uint16_t signature = train(physical / Lines::in_page, offset);
    const int accuracy = issued_ == 0 ? 0 : std::min(100, 100 * useful_ / issued_);

    for (int depth = 0, confidence = 100; depth < max_depth; ++depth) {
      const Pattern& pattern = patterns_[mix(signature, 0) % patterns_.size()];
      int best = 0;
      int best_delta = 0;
      for (const auto [delta, count] : pattern.deltas) {
        if (count == 0) continue;
        const int own = confidence * count / pattern.count * (depth == 0 ? 100 : accuracy) / 100;
        if (own < threshold_) continue;
        if (own > best) std::tie(best, best_delta) = std::pair(own, delta);
        if (offset + delta < 0 || offset + delta >= Lines::in_page) {
          note_crossing({signature, static_cast<int8_t>(own), static_cast<int8_t>((offset + delta) & 63), delta});
        } else if (passes_filter(align_down(physical, Lines::in_page) + static_cast<uint64_t>(offset + delta), own)) {
          out.add(lines_.address(Lines::moved(first_of_page, offset + delta)),
                  own >= fill_threshold_ ? plugin::Level::own : plugin::Level::next);
        }
      }
      offset += best_delta;
      if (best == 0 || offset < 0 || offset >= Lines::in_page) return;
      signature = extend(signature, best_delta);
      confidence = best;
      ++lookaheads_;
    }
  }

  void on_eviction(const plugin::Eviction& eviction) {
    const uint64_t line = lines_.of(eviction.physical_address);
    if (Filtered& seen = filter_[mix(line, 0) % filter_.size()]; seen.tag == filter_tag(line)) seen = {};
  }

 private:
  static constexpr int max_count = 15, max_issued = 1023, max_depth = 48;

  struct Page {
    uint32_t tag = 0;
    uint16_t signature = 0;
    int16_t last_offset = 0;
  };
  struct Delta {
    int16_t delta = 0;
    int16_t count = 0;
  };
  struct Pattern {
    std::array<Delta, 4> deltas;
    int count = 0;
  };
  struct Filtered {
    uint8_t tag = 0;
    bool was_used = false;
  };
  /// A path that has left its page, and may go on in a new one.
  struct Crossing {
    uint16_t signature = 0;
    int8_t confidence = 0;
    int8_t offset = 0;
    int16_t delta = 0;
  };

  static uint16_t extend(uint16_t signature, int delta) {
    return static_cast<uint16_t>((signature << 3 ^ (delta < 0 ? 64 - delta : delta)) & 0xfff);
  }
  static uint8_t filter_tag(uint64_t line) { return static_cast<uint8_t>(mix(line, 0) >> 58 | 64); }

  /// Returns the page's new signature.
  uint16_t train(uint64_t page_number, int offset) {
    const auto tag = static_cast<uint32_t>(mix(page_number, 0) >> 48 | 1 << 16);
    const bool is_known = move_to_front<Page>(pages_, tag);
    Page& page = pages_.front();
    if (!is_known) {
      const Crossing* best = nullptr;
      for (const Crossing& one : crossings_) {
        if (one.offset == offset && one.confidence > (best != nullptr ? best->confidence : 0)) best = &one;
      }
      page = {tag, best != nullptr ? extend(best->signature, best->delta) : uint16_t{0}};
    } else if (const int delta = offset - page.last_offset; delta != 0) {
      if (page.signature != 0) count(patterns_[mix(page.signature, 0) % patterns_.size()], delta);
      page.signature = extend(page.signature, delta);
    }
    page.last_offset = static_cast<int16_t>(offset);
    return page.signature;
  }

  static void count(Pattern& pattern, int delta) {
    auto* entry = std::ranges::find(pattern.deltas, delta, &Delta::delta);
    if (entry == pattern.deltas.end())
      *(entry = std::ranges::min_element(pattern.deltas, {}, &Delta::count)) = {static_cast<int16_t>(delta)};
    ++entry->count;
    if (++pattern.count <= max_count) return;
    pattern.count /= 2;
    for (Delta& one : pattern.deltas) one.count /= 2;
  }

  void note_crossing(Crossing crossing) {
    auto* entry = std::ranges::find(crossings_, crossing.offset, &Crossing::offset);
    *(entry != crossings_.end() ? entry : std::ranges::min_element(crossings_, {}, &Crossing::confidence)) = crossing;
  }

  /// The filter drops what the cache has had prefetched already, and measures the accuracy of those prefetches.
  bool passes_filter(uint64_t line, int confidence) {
    Filtered& seen = filter_[mix(line, 0) % filter_.size()];
    if (seen.tag == filter_tag(line)) return false;
    if (confidence < fill_threshold_) return true;
    seen = {filter_tag(line)};
    if (++issued_ > max_issued) {
      issued_ /= 2;
      useful_ /= 2;
    }
    return true;
  }

  Lines lines_;
  int threshold_;
  int fill_threshold_;
  int issued_ = 0;
  int useful_ = 0;
  std::array<Page, 256> pages_;
  std::array<Pattern, 512> patterns_;
  std::array<Filtered, 1024> filter_;
  std::array<Crossing, 8> crossings_;
  plugin::Counter lookaheads_;
};

}  // namespace tdsim::baselines
