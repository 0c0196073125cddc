// The tags of a cache or a TLB: write-back, write-allocate, virtually addressed.
#pragma once

#include <bit>
#include <cstdint>
#include <span>

#include "tdsim/machine/machine.hpp"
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

 private:
  CacheShape shape_;
};

/// A cache with a given replacement policy, which has these static functions:
///
///     size_t victim(std::span<const Way> set, Line incoming)   the way that a miss takes
///     void on_hit(std::span<Way> set, size_t way)
///     void on_fill(std::span<Way> set, size_t way)
///
/// The last two may reorder the ways. An access that repeats the set's latest must change nothing, because such
/// repeats never reach the table.
template <class Replacement>
class Cache final : public CacheTable {
 public:
  using CacheTable::CacheTable;

  Answer ask(Question question) override {
    const CacheAccess access = CacheAccess::of(question);
    const std::span<Way> ways = set(set_of(question));
    const Way clean = access.line << 2 | valid;
    const Way mark = access.write ? dirty : 0;
    for (size_t way = 0; way < ways.size(); ++way) {
      if ((ways[way] & ~dirty) != clean) continue;
      ways[way] |= mark;
      Replacement::on_hit(ways, way);
      return 0;
    }

    const size_t way = Replacement::victim(ways, access.line);
    const Way victim = ways[way];
    ways[way] = clean | mark;
    Replacement::on_fill(ways, way);
    const bool named = access.names_victim || ((victim & dirty) != 0 && shape().names_dirty_victims);
    return CacheAnswer::missed | (victim & (valid | dirty)) << 1 |
           (named ? victim >> 2 << CacheAnswer::victim_shift : 0);
  }

 private:
  static constexpr Way valid = CacheAnswer::evicted >> 1;
  static constexpr Way dirty = CacheAnswer::evicted_dirty >> 1;
};

/// For policies that keep a set in order.
inline void move_to_front(std::span<Way> set, size_t way) {
  Way carried = set[way];
  for (size_t next = 0; next <= way; ++next) std::swap(carried, set[next]);
}

}  // namespace tdsim::tables
