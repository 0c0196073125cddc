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

struct CacheAccess {
  Line line = 0;
  bool write = false;
  /// Whether a miss must say which clean line it evicted.
  bool names_victim = false;

  Question question() const { return {line << 2 | (names_victim ? 2U : 0U) | (write ? 1U : 0U)}; }
  static CacheAccess of(Question question) {
    return {question.key >> 2, (question.key & 1) != 0, (question.key & 2) != 0};
  }
};

struct CacheAnswer {
  static constexpr Answer missed = 1, evicted = 2, evicted_dirty = 4;
  static constexpr unsigned victim_shift = 3;

  Answer bits = 0;

  bool hit() const { return bits == 0; }
  bool evicts() const { return (bits & evicted) != 0; }
  bool writes_back() const { return (bits & evicted_dirty) != 0; }
  /// If the access asked for it, or the line goes back to another cache.
  Line victim() const { return bits >> victim_shift; }
};

/// One way of a set: a line's number and flags, or zero if it is empty.
using Way = uint64_t;
inline constexpr Way valid_way = CacheAnswer::evicted >> 1;
inline constexpr Way dirty_way = CacheAnswer::evicted_dirty >> 1;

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

class CacheTable : public Table {
 public:
  explicit CacheTable(const CacheShape& shape) : Table(shape.sets, shape.ways), shape_(shape) {}

  const CacheShape& shape() const { return shape_; }
  size_t set_of(Question question) const final { return CacheAccess::of(question).line & (shape_.sets - 1); }

  /// Asks a question with each key in turn, and puts the answer in its place.
  virtual void ask_each(std::span<uint64_t> keys) = 0;

  /// Whether each set is simply its most recently used lines, the latest first.
  virtual bool is_in_order_of_use() const = 0;
  /// The access that would leave a way as it is, unless it is empty.
  static std::optional<CacheAccess> content_of(Way way) {
    return (way & valid_way) != 0 ? std::optional(CacheAccess{way >> 2, (way & dirty_way) != 0}) : std::nullopt;
  }

 private:
  CacheShape shape_;
};

/// What an access looks for in a set.
struct Wanted {
  Line line;
  Way entry;  ///< As it is when dirty.

  /// The first value if the way holds the line, and else the second. The host could not predict which.
  uint64_t if_in(Way way, uint64_t if_there, uint64_t otherwise) const {
    return choose_if_equal(way | dirty_way, entry, if_there, otherwise);
  }
  /// The way that holds the line, or else the one given.
  size_t find_in(std::span<const Way> set, size_t otherwise) const {
    size_t found = otherwise;
    for (size_t way = 0; way < set.size(); ++way) found = if_in(set[way], way, found);
    return found;
  }
};

/// A cache with a given replacement policy, which has one static function:
///
///     Way& make_room(std::span<Way> set, Wanted wanted)
///
/// It reorders the set as the access should, and gives the way that holds the wanted line or else the victim.
///
/// Not every hit reaches the table. So an access that repeats the set's latest must change nothing, and the hits
/// between two misses must matter only by the order of each line's last.
template <class Replacement, size_t Ways = std::dynamic_extent>
class Cache final : public CacheTable {
 public:
  using CacheTable::CacheTable;

  Answer ask(Question question) override { return access(state().data(), shape(), CacheAccess::of(question)); }

  void ask_each(std::span<uint64_t> keys) override {
    Way* const sets = state().data();
    const CacheShape fixed_shape = shape();  // A copy that no store to the sets can alias.
    for (uint64_t& key : keys) key = access(sets, fixed_shape, CacheAccess::of({key}));
  }

  bool is_in_order_of_use() const override {
    return Ways == 1 || requires { Replacement::keeps_order_of_use; };
  }

 private:
  [[gnu::always_inline]] static Answer access(Way* sets, const CacheShape& shape, CacheAccess access) {
    const size_t ways = Ways == std::dynamic_extent ? shape.ways : Ways;
    const Way clean = access.line << 2 | valid_way;
    const Wanted wanted{access.line, clean | dirty_way};
    Way& way = Replacement::make_room({sets + (access.line & (shape.sets - 1)) * ways, ways}, wanted);
    const Way old = way;
    way = wanted.if_in(old, old, clean) | (access.write ? dirty_way : 0);

    const Way named = (access.names_victim ? valid_way : 0) | (shape.names_dirty_victims ? dirty_way : 0);
    const Way told = choose_if_equal(old & named, 0, old & (valid_way | dirty_way), old);
    return wanted.if_in(old, 0, told << 1 | CacheAnswer::missed);
  }
};

}  // namespace tdsim::tables
