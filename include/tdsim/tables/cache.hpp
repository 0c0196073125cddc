// The tags of a cache or a TLB: write-back, write-allocate, virtually addressed.
#pragma once

#include <bit>
#include <cstdint>
#include <optional>
#include <span>

#include "tdsim/machine/machine.hpp"
#include "tdsim/support/bits.hpp"
#include "tdsim/support/units.hpp"
#include "tdsim/tables/table.hpp"

namespace tdsim::tables {

/// An address divided by the line size.
using Line = uint64_t;

enum class Purpose : uint8_t {
  demand,
  /// A read that may be on the wrong path. A line that it brings in is tentative until a demand or a confirmation.
  tentative,
  prefetch,  ///< Brings the line in if it is absent, and is no use of it.
  confirm,   ///< Only makes a tentative line an ordinary one.
  probe,     ///< Changes nothing.
};

struct CacheAccess {
  static constexpr unsigned line_shift = 5;

  Line line = 0;
  bool write = false;
  /// Whether a miss must say which clean line it evicted.
  bool names_victim = false;
  Purpose purpose = Purpose::demand;

  Question question() const {
    return {line << line_shift | static_cast<unsigned>(purpose) << 2 | (names_victim ? 2U : 0U) | (write ? 1U : 0U)};
  }
  static CacheAccess of(Question question) {
    return {question.key >> line_shift, (question.key & 1) != 0, (question.key & 2) != 0,
            static_cast<Purpose>(question.key >> 2 & 7)};
  }
};

struct CacheAnswer {
  static constexpr Answer missed = 1, evicted = 2, evicted_dirty = 4, was_tentative = 8, was_prefetched = 16;
  static constexpr unsigned victim_shift = 5;

  Answer bits = 0;

  bool hit() const { return (bits & missed) == 0; }
  bool evicts() const { return (bits & evicted) != 0; }
  bool writes_back() const { return (bits & evicted_dirty) != 0; }
  bool found_tentative() const { return (bits & was_tentative) != 0; }
  /// The first demand for a prefetched line.
  bool found_prefetched() const { return (bits & was_prefetched) != 0; }
  /// If the access asked for it, or the line goes back to another cache.
  Line victim() const { return bits >> victim_shift; }
};

/// One way of a set: flags, a line's number, and sixteen bits of marks for the replacement policy.
using Way = uint64_t;
inline constexpr Way valid_way = CacheAnswer::evicted >> 1;
inline constexpr Way dirty_way = CacheAnswer::evicted_dirty >> 1;
inline constexpr Way tentative_way = CacheAnswer::was_tentative >> 1;
inline constexpr Way prefetched_way = CacheAnswer::was_prefetched >> 1;
inline constexpr unsigned way_line_shift = CacheAnswer::victim_shift - 1;
inline constexpr unsigned way_marks_shift = 48;
/// What says which line a way holds, if any.
inline constexpr Way way_tag = low_bits(way_marks_shift) & ~(dirty_way | tentative_way | prefetched_way);

inline bool is_empty(Way way) { return (way & valid_way) == 0; }
inline Line line_in(Way way) { return (way & way_tag) >> way_line_shift; }
inline uint64_t marks_of(Way way) { return way >> way_marks_shift; }
inline void set_marks(Way& way, uint64_t marks) { way = (way & low_bits(way_marks_shift)) | marks << way_marks_shift; }

/// What an access looks for in a set.
struct Wanted {
  explicit Wanted(Line wanted) : line(wanted), tag(wanted << way_line_shift | valid_way) {}

  /// The first value if the way holds the line, and else the second. The host could not predict which.
  uint64_t if_in(Way way, uint64_t if_there, uint64_t otherwise) const {
    return choose_if_equal(way & way_tag, tag, if_there, otherwise);
  }
  bool is_in(Way way) const { return (way & way_tag) == tag; }
  /// The way that holds the line, or else the one given.
  size_t find_in(std::span<const Way> set, size_t otherwise) const {
    size_t found = otherwise;
    for (size_t way = 0; way < set.size(); ++way) found = if_in(set[way], way, found);
    return found;
  }

  Line line;
  Way tag;
};

struct CacheShape {
  size_t sets;
  size_t ways;
  unsigned line_shift;
  /// Whether dirty lines go to another cache, which needs to know them.
  bool names_dirty_victims;

  CacheShape(const machine::Cache& cache, bool has_next_level)
      : sets(cache.sets()),
        ways(cache.ways),
        line_shift(static_cast<unsigned>(std::countr_zero(cache.line))),
        names_dirty_victims(has_next_level) {}

  Line line_of(Address address) const { return address.value() >> line_shift; }
  Address address_of(Line line) const { return Address(line << line_shift); }
};

/// What a replacement policy promises, which lets the gears leave out accesses.
enum class Promise : uint8_t {
  none,
  /// The hits between two misses matter only by the order of each line's last, and a repeat of a set's latest access
  /// changes nothing.
  only_order_matters,
  /// Also, each set is simply its most recently used lines, the latest first.
  order_of_use,
};

class CacheTable : public Table {
 public:
  CacheTable(const CacheShape& shape, Promise promise)
      : Table(shape.sets, shape.ways), shape_(shape), promise_(promise) {}

  const CacheShape& shape() const { return shape_; }
  Promise promise() const { return promise_; }
  size_t set_of(Question question) const final { return CacheAccess::of(question).line & (shape_.sets - 1); }

  /// Makes a demand with each key in turn, and puts the answer in its place.
  virtual void ask_each(std::span<uint64_t> keys) = 0;

  /// The access that would leave a way as it is, unless it is empty.
  static std::optional<CacheAccess> content_of(Way way) {
    return is_empty(way) ? std::nullopt : std::optional(CacheAccess{line_in(way), (way & dirty_way) != 0});
  }

  // For coherence, which goes round the port, since several cores are never divided.

  /// Null if the line is absent.
  Way* way_of(Line line) {
    const std::span<Way> ways = set(line & (shape_.sets - 1));
    const size_t way = Wanted(line).find_in(ways, ways.size());
    return way < ways.size() ? &ways[way] : nullptr;
  }
  virtual void remove(Line line) = 0;

 private:
  CacheShape shape_;
  Promise promise_;
};

/// A view of a cache that tells of some demands that they are sure to hit and change nothing.
class LatestLines {
 public:
  explicit LatestLines(const CacheTable& cache)
      : shape_(cache.shape()),
        ways_(cache.state().data()),
        unless_ordered_(cache.promise() == Promise::order_of_use ? 0 : ~Way{0}) {}

  bool include(Address address, bool write) const {
    const Line line = shape_.line_of(address);
    const Way first = ways_[(line & (shape_.sets - 1)) * shape_.ways] | unless_ordered_;
    return (first | (write ? 0 : dirty_way)) == (Wanted(line).tag | dirty_way);
  }

 private:
  CacheShape shape_;
  const Way* ways_;
  Way unless_ordered_;
};

/// A cache with a given replacement policy, which has one static function:
///
///     Way& make_room(std::span<Way> set, Wanted wanted)
///
/// It moves and marks the ways as the access should, and gives the one that holds the wanted line or else the victim.
/// All its state must be in their order and marks. It may also have:
///
///     Promise promise                         makes it faster
///     bool keeps_empty_ways_last              if it does not look for them itself
template <class Replacement, size_t Ways = std::dynamic_extent>
class Cache final : public CacheTable {
 public:
  explicit Cache(const CacheShape& shape) : CacheTable(shape, promised()) {}

  Answer ask(Question question) override {
    const CacheAccess access = CacheAccess::of(question);
    if (access.purpose != Purpose::demand) [[unlikely]]
      return ask_otherwise(access);
    return use(state().data(), shape(), access, 0, doubts);
  }

  void ask_each(std::span<uint64_t> keys) override {
    Way* const sets = state().data();
    const CacheShape fixed_shape = shape();  // A copy that no store to the sets can alias.
    for (uint64_t& key : keys) key = use(sets, fixed_shape, CacheAccess::of({key}), 0, doubts);
  }

  void remove(Line line) override {
    Way* way = way_of(line);
    if (way == nullptr) return;
    *way &= ~low_bits(way_marks_shift);
    if constexpr (requires { Replacement::keeps_empty_ways_last; }) {
      const std::span<Way> ways = set(line & (shape().sets - 1));
      for (; way != &ways.back(); ++way) std::swap(way[0], way[1]);
    }
  }

 private:
  static constexpr Way doubts = tentative_way | prefetched_way;

  static constexpr Promise promised() {
    if constexpr (requires { Replacement::promise; }) return Ways == 1 ? Promise::order_of_use : Replacement::promise;
    return Promise::none;
  }

  [[gnu::noinline]] Answer ask_otherwise(CacheAccess access) {
    if (access.purpose == Purpose::tentative) {
      const Answer answer = use(state().data(), shape(), access, tentative_way, 0);
      return answer & ~CacheAnswer::was_prefetched;
    }
    Way* way = way_of(access.line);
    if (way == nullptr) {
      return access.purpose == Purpose::prefetch ? use(state().data(), shape(), access, prefetched_way, 0)
                                                 : CacheAnswer::missed;
    }
    const Way settled = access.purpose == Purpose::confirm ? *way & tentative_way : 0;
    *way ^= settled;
    return settled << 1;
  }

  /// A line that comes in gets the flags `given`, and one that is there loses those `taken`.
  [[gnu::always_inline]] static Answer use(Way* sets, const CacheShape& shape, CacheAccess access, Way given,
                                           Way taken) {
    const size_t ways = Ways == std::dynamic_extent ? shape.ways : Ways;
    const Wanted wanted(access.line);
    Way& way = Replacement::make_room({sets + (access.line & (shape.sets - 1)) * ways, ways}, wanted);
    const Way old = way;
    way = wanted.if_in(old, old & ~taken, (old & ~low_bits(way_marks_shift)) | wanted.tag | given) |
          (access.write ? dirty_way : 0);

    const Way named = (access.names_victim ? valid_way : 0) | (shape.names_dirty_victims ? dirty_way : 0);
    const Way told = old & choose_if_equal(old & named, 0, valid_way | dirty_way, way_tag | dirty_way);
    return wanted.if_in(old, (old & doubts) << 1, told << 1 | CacheAnswer::missed);
  }
};

}  // namespace tdsim::tables
