// The tags of a cache or a TLB: write-back and write-allocate.
#pragma once

#include <bit>
#include <cstdint>
#include <optional>
#include <span>

#include "tdsim/machine/machine.hpp"
#include "tdsim/plugin/access.hpp"
#include "tdsim/support/bits.hpp"
#include "tdsim/support/units.hpp"
#include "tdsim/tables/table.hpp"

namespace tdsim::tables {

/// An address divided by the line size.
using Line = uint64_t;

enum class Purpose : uint8_t {
  demand,
  /// A read that may be on the wrong path. A line that it brings in is speculative until a demand or a commit.
  speculative,
  prefetch,  ///< Brings the line in if it is absent. A hit leaves the replacement state alone.
  commit,    ///< Clears the line's speculative flag, and with `write` makes it dirty. It brings nothing in.
  lookup,    ///< Changes nothing.
  /// A demand that removes the line if it hits, for an exclusive cache. `evicted_dirty` says whether it was dirty.
  extract,
  /// Removes the line if it is there. The response is `evicted_dirty` if it was dirty, and otherwise 0.
  invalidate,
};

struct CacheAccess {
  static constexpr unsigned line_shift = 5;

  Line line = 0;
  bool write = false;
  /// Whether a miss must report the victim's line even if it is clean.
  bool names_victim = false;
  Purpose purpose = Purpose::demand;

  Request request() const {
    return {line << line_shift | static_cast<unsigned>(purpose) << 2 | (names_victim ? 2U : 0U) | (write ? 1U : 0U)};
  }
  static CacheAccess of(Request request) {
    return {request.key >> line_shift, (request.key & 1) != 0, (request.key & 2) != 0,
            static_cast<Purpose>(request.key >> 2 & 7)};
  }
};

inline plugin::AccessKind kind_of_access(bool is_write, bool is_fetch, bool is_prefetch) {
  using enum plugin::AccessKind;
  return is_prefetch ? prefetch : is_fetch ? fetch : is_write ? store : load;
}

/// The value of a request to a cache whose replacement policy is a plug-in. Any other cache gets 0.
struct AccessContext {
  Address pc;
  plugin::AccessKind kind = plugin::AccessKind::load;
  unsigned core = 0;

  uint64_t value() const {
    return uint64_t{core} << 56 | static_cast<uint64_t>(kind) << 48 | (pc.value() & low_bits(48));
  }
  static AccessContext of(uint64_t value) {
    return {Address(value & low_bits(48)), static_cast<plugin::AccessKind>(value >> 48 & 7),
            static_cast<unsigned>(value >> 56)};
  }
};

/// Zero is a plain hit. Apart from `missed`, the bits are those of a `Way` shifted left by one.
struct CacheResponse {
  static constexpr Response missed = 1, evicted = 2, evicted_dirty = 4, was_speculative = 8, was_prefetched = 16;
  static constexpr unsigned victim_shift = 5;

  Response bits = 0;

  bool hit() const { return (bits & missed) == 0; }
  bool evicts() const { return (bits & evicted) != 0; }
  bool writes_back() const { return (bits & evicted_dirty) != 0; }
  bool found_speculative() const { return (bits & was_speculative) != 0; }
  /// Whether this access is the first demand for a prefetched line.
  bool found_prefetched() const { return (bits & (was_prefetched | missed)) == was_prefetched; }
  /// Whether the victim was a prefetched line that no demand had used.
  bool evicts_prefetched() const { return (bits & (was_prefetched | missed)) == (was_prefetched | missed); }
  /// The evicted line. It is reported only if the access set `names_victim`, or if it is dirty and the cache has
  /// `names_dirty_victims`.
  Line victim() const { return bits >> victim_shift; }
};

/// One way of a set, packed into a word:
///
///     63..48             47..4  3           2            1      0
///     replacement state  line   prefetched  speculative  dirty  valid
///
/// The flags and the line are each one bit below their counterparts in `CacheResponse`, so one shift turns a way into a
/// response: a valid victim gives `evicted`, a dirty one `evicted_dirty`, and so on.
using Way = uint64_t;
inline constexpr Way valid_way = CacheResponse::evicted >> 1;
inline constexpr Way dirty_way = CacheResponse::evicted_dirty >> 1;
inline constexpr Way speculative_way = CacheResponse::was_speculative >> 1;
inline constexpr Way prefetched_way = CacheResponse::was_prefetched >> 1;
inline constexpr unsigned way_line_shift = CacheResponse::victim_shift - 1;
inline constexpr unsigned way_state_shift = 48;
/// The mask of the line and the valid bit, which a tag match compares.
inline constexpr Way way_tag = low_bits(way_state_shift) & ~(dirty_way | speculative_way | prefetched_way);

inline bool is_empty(Way way) { return (way & valid_way) == 0; }
inline Line line_in(Way way) { return (way & way_tag) >> way_line_shift; }
inline uint64_t replacement_state(Way way) { return way >> way_state_shift; }
inline void set_replacement_state(Way& way, uint64_t state) {
  way = (way & low_bits(way_state_shift)) | state << way_state_shift;
}

/// What an access looks for in a set.
struct Tag {
  explicit Tag(Line number) : line(number), pattern(number << way_line_shift | valid_way) {}

  /// Returns `if_present` if the way holds the line, else `otherwise`. It is branch-free, because the host predicts tag
  /// matches badly.
  uint64_t if_in(Way way, uint64_t if_present, uint64_t otherwise) const {
    return choose_if_equal(way & way_tag, pattern, if_present, otherwise);
  }
  bool is_in(Way way) const { return (way & way_tag) == pattern; }
  /// Returns the index of the way that holds the line, else `otherwise`.
  size_t find_in(std::span<const Way> set, size_t otherwise) const {
    size_t found = otherwise;
    for (size_t way = 0; way < set.size(); ++way) found = if_in(set[way], way, found);
    return found;
  }

  Line line;
  Way pattern;  ///< The `way_tag` bits of a way that holds the line.
};

struct CacheShape {
  size_t sets;
  size_t ways;
  unsigned line_shift;
  /// Whether dirty victims are written back to another cache, which needs their addresses.
  bool names_dirty_victims;

  CacheShape(const machine::Cache& cache, bool has_next_level)
      : sets(cache.sets()),
        ways(cache.ways),
        line_shift(static_cast<unsigned>(std::countr_zero(cache.line))),
        names_dirty_victims(has_next_level) {}

  Line line_of(Address address) const { return address.value() >> line_shift; }
  Address address_of(Line line) const { return Address(line << line_shift); }
  size_t set_of(Line line) const { return (sets & (sets - 1)) == 0 ? line & (sets - 1) : line % sets; }
  /// The low bits in which all lines of one set agree. With a power of two of sets, they are the set's number.
  uint64_t set_bits_mask() const { return (sets & -sets) - 1; }
};

/// Guarantees that a replacement policy gives, which let the simulator skip some accesses.
enum class ReplacementTraits : uint8_t {
  none,
  /// Between two misses, only the order of each line's last hit matters, and repeating a set's latest access changes
  /// nothing.
  only_order_matters,
  /// As above, and each set holds exactly its most recently used lines, the latest in way 0 (true LRU).
  order_of_use,
};

class CacheTable : public Table {
 public:
  CacheTable(const CacheShape& shape, ReplacementTraits traits)
      : Table(shape.sets, shape.ways), shape_(shape), traits_(traits) {}
  /// For a table that has more in each set than its ways, which come first.
  CacheTable(const CacheShape& shape, size_t words_per_set, size_t shared_words)
      : Table(shape.sets, words_per_set, shared_words), shape_(shape), traits_(ReplacementTraits::none) {}

  std::span<Way> ways_of(size_t set_number) { return set(set_number).first(shape_.ways); }
  const CacheShape& shape() const { return shape_; }
  ReplacementTraits traits() const { return traits_; }
  size_t set_of(Request request) const final { return shape_.set_of(CacheAccess::of(request).line); }

  /// Makes a demand access for each request key in turn, and overwrites the key with the response.
  virtual void ask_each(std::span<uint64_t> keys) = 0;

  /// Returns the access that would put the way's line and dirty flag in a cache, or nothing if the way is empty.
  static std::optional<CacheAccess> content_of(Way way) {
    return is_empty(way) ? std::nullopt : std::optional(CacheAccess{line_in(way), (way & dirty_way) != 0});
  }

  // Coherence uses these two directly. It needs no port, because a multicore run is never time-divided.

  /// Returns null if the line is absent.
  Way* way_of(Line line) {
    const std::span<Way> ways = ways_of(shape_.set_of(line));
    const size_t way = Tag(line).find_in(ways, ways.size());
    return way < ways.size() ? &ways[way] : nullptr;
  }
  virtual void remove(Line line) = 0;

  bool has_prefetches = false;

 private:
  CacheShape shape_;
  ReplacementTraits traits_;
};

/// A fast filter for demand accesses, which looks only at the most recently used way of a set.
class LatestLines {
 public:
  explicit LatestLines(const CacheTable& cache)
      : shape_(cache.shape()),
        ways_(cache.state().data()),
        disable_mask_(cache.traits() == ReplacementTraits::order_of_use ? 0 : ~Way{0}) {}

  /// Whether the access is sure to hit and change nothing: way 0 holds the line, the line is neither speculative nor
  /// prefetched, and for a write it is already dirty.
  bool include(Address address, bool write) const {
    const Line line = shape_.line_of(address);
    const Way first = ways_[shape_.set_of(line) * shape_.ways] | disable_mask_;
    return (first | (write ? 0 : dirty_way)) == (Tag(line).pattern | dirty_way);
  }

 private:
  CacheShape shape_;
  const Way* ways_;
  Way disable_mask_;  ///< All ones unless the policy is true LRU, so that `include` is always false.
};

/// A cache with a given replacement policy, which has one static function:
///
///     Way& access(std::span<Way> set, Tag tag)
///
/// That function updates the order and the replacement state of the ways, and returns the way that holds the line, or
/// else the victim. The cache then fills that way. All of the policy's state must be in the order of the ways and their
/// replacement state. The policy may also have these static members:
///
///     ReplacementTraits traits      lets the simulator skip accesses that change nothing
///     bool keeps_empty_ways_last    if present, `remove` moves the emptied way to the end of its set
///
/// `Ways` may be a constant only if the number of sets is a power of two.
template <class Replacement, size_t Ways = std::dynamic_extent>
class SetAssociativeCache final : public CacheTable {
 public:
  explicit SetAssociativeCache(const CacheShape& shape) : CacheTable(shape, traits_of_policy()) {}

  Response ask(Request request) override {
    const CacheAccess access = CacheAccess::of(request);
    if (access.purpose != Purpose::demand) [[unlikely]]
      return ask_non_demand(access);
    return access_line(state().data(), shape(), access, 0, undemanded_flags);
  }

  void ask_each(std::span<uint64_t> keys) override {
    Way* const sets = state().data();
    const CacheShape fixed_shape = shape();  // A copy that no store to the sets can alias.
    for (uint64_t& key : keys) key = access_line(sets, fixed_shape, CacheAccess::of({key}), 0, undemanded_flags);
  }

  void remove(Line line) override {
    Way* way = way_of(line);
    if (way == nullptr) return;
    *way &= ~low_bits(way_state_shift);
    if constexpr (requires { Replacement::keeps_empty_ways_last; }) {
      const std::span<Way> ways = set(shape().set_of(line));
      for (; way != &ways.back(); ++way) std::swap(way[0], way[1]);
    }
  }

 private:
  /// The flags of a line that no demand has used yet.
  static constexpr Way undemanded_flags = speculative_way | prefetched_way;

  /// With one way, any policy that declares traits behaves as true LRU.
  static constexpr ReplacementTraits traits_of_policy() {
    if constexpr (requires { Replacement::traits; })
      return Ways == 1 ? ReplacementTraits::order_of_use : Replacement::traits;
    return ReplacementTraits::none;
  }

  [[gnu::noinline]] Response ask_non_demand(CacheAccess access) {
    if (access.purpose == Purpose::speculative)
      return access_line(state().data(), shape(), access, speculative_way, prefetched_way);
    // The other purposes leave the replacement state alone, unless it is a prefetch that misses.
    Way* way = way_of(access.line);
    if (way == nullptr) {
      if (access.purpose == Purpose::prefetch) return access_line(state().data(), shape(), access, prefetched_way, 0);
      return access.purpose == Purpose::invalidate ? 0 : CacheResponse::missed;
    }
    if (access.purpose >= Purpose::extract) {
      const Way flags = *way & (access.purpose == Purpose::extract ? dirty_way | prefetched_way : dirty_way);
      remove(access.line);
      return flags << 1;
    }
    if (access.purpose != Purpose::commit) return 0;
    const Way cleared = *way & speculative_way;
    *way = (*way ^ cleared) | (access.write ? dirty_way : 0);
    return cleared << 1;
  }

  /// Performs one access that updates the replacement state and allocates on a miss. A line that is filled gets
  /// `fill_flags`, and a line that hits loses `cleared_on_hit`.
  ///
  /// The host predicts hits and misses badly, so both outcomes are computed and `Tag::if_in` selects one.
  [[gnu::always_inline]] static Response access_line(Way* sets, const CacheShape& shape, CacheAccess access,
                                                     Way fill_flags, Way cleared_on_hit) {
    const size_t ways = Ways == std::dynamic_extent ? shape.ways : Ways;
    const Tag tag(access.line);
    // The policy returns the way that hit, or else the victim with its old contents still in place.
    const size_t set = Ways == std::dynamic_extent ? shape.set_of(access.line) : access.line & (shape.sets - 1);
    Way& way = Replacement::access({sets + set * ways, ways}, tag);
    const Way old = way;
    // A miss replaces all but the replacement state, which the policy has already set. A write dirties the line.
    way = tag.if_in(old, old & ~cleared_on_hit, (old & ~low_bits(way_state_shift)) | tag.pattern | fill_flags) |
          (access.write ? dirty_way : 0);

    // The response gives the victim's flags, but its line only if the caller needs it: of any valid
    // victim with `names_victim`, and of a dirty one with `names_dirty_victims`. Needless detail would make more
    // responses differ when an access history is replayed, and each difference costs a repair.
    const Way report_line_if = (access.names_victim ? valid_way : 0) | (shape.names_dirty_victims ? dirty_way : 0);
    constexpr Way flags = valid_way | dirty_way | prefetched_way;
    const Way victim_bits = old & choose_if_equal(old & report_line_if, 0, flags, way_tag | flags);
    // Shifting way bits left by one gives response bits (see `Way`). A hit reports the line's old speculative and
    // prefetched flags, and a miss reports the victim.
    return tag.if_in(old, (old & undemanded_flags) << 1, victim_bits << 1 | CacheResponse::missed);
  }
};

}  // namespace tdsim::tables
