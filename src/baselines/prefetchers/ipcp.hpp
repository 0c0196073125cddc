// The instruction pointer classifier prefetcher of Pakalapati and Panda (ISCA 2020), as it is at the first level. Each
// instruction is of a global stream, of a constant stride or of a complex one, in that order of preference. Each class
// has its degree lowered while its accuracy is low.
#pragma once

#include <array>
#include <bit>

#include "lines.hpp"

namespace tdsim::baselines {

class Ipcp {
 public:
  explicit Ipcp(plugin::Setup& setup)
      : lines_(setup),
        ways_(setup.cache.ways),
        owners_(setup, setup.cache.sets * ways_),
        requests_{{{setup, "stream", "Prefetches asked for by the global stream class"},
                   {setup, "constant", "Those by the constant stride class"},
                   {setup, "complex", "Those by the complex stride class"},
                   {setup, "next_line", "Those for an instruction of no class"}}} {
    setup.add_storage(36 * instructions_.size() + 9 * patterns_.size() + 53 * regions_.size() + 2 * owners_.size() +
                      12 * recent_.size() + 113);
  }

  void on_access(const plugin::Access& access, plugin::Prefetches& out) {
    const uint64_t line = lines_.of(access.address);
    if (access.hit_prefetched) credit(line);
    count_miss(access.hit);
    Instruction* const own = claim(access.pc, line);
    if (own == nullptr) return;
    const int stride = stride_to(line, *own);
    if (stride == 0) return;
    train_strides(*own, stride);
    train_stream(*own, line);
    own->last_line = static_cast<uint8_t>(line);

    const size_t before = out.count;
    if (own->direction != 0) follow_stride(Class::stream, line, own->direction, out);
    // The next class gets a turn too if the stream class is doing badly.
    if (own->direction != 0 && throttle(Class::stream).degree > default_degrees[0] / 2) return;
    if (own->confidence > 1) {
      follow_stride(Class::constant, line, own->stride, out);
    } else {
      follow_pattern(line, own->signature, out);
    }
    if (out.count == before && own->direction == 0 && own->confidence <= 1 && uses_next_line_)
      follow_stride(Class::next_line, line, 1, out);
  }

  void on_fill(const plugin::Fill& fill, plugin::Prefetches& /*out*/) {
    const Owner* owner = fill.was_prefetched ? find_owner(lines_.of(fill.address)) : nullptr;
    if (owner == nullptr) return;
    Throttle& own = throttle(owner->by);
    if (++own.fills < epoch) return;
    const int accuracy = 100 * own.useful / epoch;
    if (accuracy > 75 || accuracy < 40)
      plugin::saturating_step(own.degree, accuracy > 75, 1, default_degrees[static_cast<size_t>(owner->by)]);
    own.fills = own.useful = 0;
  }

 private:
  enum class Class : uint16_t { stream, constant, complex, next_line };
  static constexpr std::array default_degrees{6, 3, 3, 1};
  static constexpr int epoch = 256;
  static constexpr size_t region_lines = 32;

  struct Instruction {
    uint16_t tag = 0;
    bool is_valid = false;
    uint8_t last_line = 0;  ///< Its offset in the page, and two bits of the page's number.
    int8_t stride = 0;
    uint8_t confidence = 0;
    uint8_t signature = 0;
    int8_t direction = 0;  ///< Of its stream, or 0.
  };
  struct Pattern {
    int8_t stride = 0;
    uint8_t confidence = 0;
  };
  struct Region {
    uint64_t tag = 0;
    uint32_t lines = 0;
    int8_t drift = 0;
    uint8_t last_offset = 0;
    bool is_tentative = false;  ///< Whether an instruction came to it from a dense region.
    uint8_t unused = 0;

    bool is_dense() const { return 4 * static_cast<size_t>(std::popcount(lines)) >= 3 * region_lines; }
  };
  /// What hardware keeps beside each line of the cache: the class that prefetched it.
  struct Owner {
    uint16_t tag = 0;
    Class by = Class::stream;
  };
  struct Throttle {
    int degree;
    int fills = 0;
    int useful = 0;
  };

  Throttle& throttle(Class kind) { return throttles_[static_cast<size_t>(kind)]; }
  static uint16_t owner_tag(uint64_t line) { return static_cast<uint16_t>(mix(line, 0) | 1); }
  std::span<Owner> owners_of(uint64_t line) { return {&owners_[line * ways_ % owners_.size()], ways_}; }
  const Owner* find_owner(uint64_t line) {
    const std::span<Owner> set = owners_of(line);
    const auto found = std::ranges::find(set, owner_tag(line), &Owner::tag);
    return found != set.end() ? &*found : nullptr;
  }
  void credit(uint64_t line) {
    if (const Owner* owner = find_owner(line)) ++throttle(owner->by).useful;
  }

  /// The paper turns next-line prefetching off above 50 MPKI. With an access in three instructions, that is 15%.
  void count_miss(bool hit) {
    misses_ += hit ? 0 : 1;
    if (++accesses_ < epoch) return;
    uses_next_line_ = 100 * misses_ < 15 * epoch;
    accesses_ = misses_ = 0;
  }

  /// An entry is taken from another instruction only at the second try. Returns null if it has no history yet.
  Instruction* claim(Address pc, uint64_t line) {
    const uint64_t hash = mix(pc.value(), 0);
    Instruction& entry = instructions_[hash % instructions_.size()];
    const auto tag = static_cast<uint16_t>(hash >> 55);
    const bool is_own = entry.tag == tag;
    if (!is_own && !entry.is_valid) entry = {.tag = tag, .last_line = static_cast<uint8_t>(line)};
    entry.is_valid = entry.tag == tag;
    return is_own ? &entry : nullptr;
  }

  static int stride_to(uint64_t line, const Instruction& own) {
    const auto stride = static_cast<int>(sign_extend(line - own.last_line, 8));
    return stride > -Lines::in_page && stride < Lines::in_page ? stride : stride % Lines::in_page;
  }

  void train_strides(Instruction& own, int stride) {
    const auto train = [stride](int8_t& predicted, uint8_t& confidence) {
      plugin::saturating_step(confidence, predicted == stride, 0, 3);
      if (confidence == 0) predicted = static_cast<int8_t>(stride);
    };
    train(own.stride, own.confidence);
    train(patterns_[own.signature].stride, patterns_[own.signature].confidence);
    own.signature = extend(own.signature, stride);
  }

  static uint8_t extend(uint8_t signature, int stride) {
    return static_cast<uint8_t>((signature << 1 ^ (stride < 0 ? 64 - stride : stride)) & 127);
  }

  void train_stream(Instruction& own, uint64_t line) {
    const uint64_t tag = line / region_lines + 1;
    const auto offset = static_cast<uint8_t>(line % region_lines);
    const auto previous = std::ranges::find_if(regions_, [&own](const Region& region) {
      return region.tag != 0 && (region.tag - 1) % 8 == own.last_line / region_lines;
    });
    const Region before = previous != regions_.end() ? *previous : Region();
    if (!move_to_front<Region>(regions_, tag))
      regions_.front() = {tag, 0, before.is_dense() ? static_cast<int8_t>(before.drift < 0 ? -1 : 1) : int8_t{0},
                          offset, before.is_dense()};
    Region& region = regions_.front();
    region.lines |= 1U << offset;
    if (offset != region.last_offset) plugin::saturating_step(region.drift, offset > region.last_offset, -32, 31);
    region.last_offset = offset;
    own.direction = static_cast<int8_t>(!region.is_dense() && !region.is_tentative ? 0 : region.drift < 0 ? -1 : 1);
  }

  void follow_stride(Class kind, uint64_t line, int stride, plugin::Prefetches& out) {
    for (int step = 1; step <= throttle(kind).degree; ++step) request(kind, line, step * stride, out);
  }

  void follow_pattern(uint64_t line, uint8_t signature, plugin::Prefetches& out) {
    for (int step = 0, distance = 0; step < throttle(Class::complex).degree && patterns_[signature].stride != 0;
         ++step) {
      const Pattern& pattern = patterns_[signature];
      distance += pattern.stride;
      if (pattern.confidence > 0) request(Class::complex, line, distance, out);
      signature = extend(signature, pattern.stride);
    }
  }

  void request(Class kind, uint64_t line, int distance, plugin::Prefetches& out) {
    const uint64_t target = Lines::moved(line, distance);
    const auto recent_tag = static_cast<uint16_t>(mix(target, 0) >> 52 | 1 << 12);
    if (!Lines::share_page(line, target) || std::ranges::count(recent_, recent_tag) != 0) return;
    std::shift_right(recent_.begin(), recent_.end(), 1);
    recent_.front() = recent_tag;
    move_to_front(owners_of(target), owner_tag(target));
    owners_of(target).front() = {owner_tag(target), kind};
    ++requests_[static_cast<size_t>(kind)];
    out.add(lines_.address(target));
  }

  Lines lines_;
  size_t ways_;
  std::array<Instruction, 64> instructions_;
  std::array<Pattern, 128> patterns_;
  std::array<Region, 8> regions_;
  std::array<uint16_t, 32> recent_{};  ///< The latest requests, which are not made again.
  std::array<Throttle, 4> throttles_{
      {{default_degrees[0]}, {default_degrees[1]}, {default_degrees[2]}, {default_degrees[3]}}};
  int accesses_ = 0;
  int misses_ = 0;
  bool uses_next_line_ = true;
  plugin::Array<Owner> owners_;
  std::array<plugin::Counter, 4> requests_;
};

}  // namespace tdsim::baselines
