// The caches, TLBs and prefetchers with no time in them: each access does all that it causes at once.
#pragma once

#include <span>

#include "tdsim/machine/counters.hpp"
#include "tdsim/tables/tables.hpp"

namespace tdsim::logical {

/// These mark the key of a question for the instruction cache, or for its TLB, among other events.
inline constexpr uint64_t fetch_mark = uint64_t{1} << 63, page_mark = uint64_t{1} << 62;

/// The caller counts the accesses to the first level, since it may leave out those that change nothing.
class Hierarchy {
 public:
  Hierarchy(tables::Tables& tables, machine::Counters& counters);
  Hierarchy(const Hierarchy&) = delete;
  Hierarchy& operator=(const Hierarchy&) = delete;
  ~Hierarchy() = default;

  void fetch(Address pc) {
    fetch_page(itlb_.cache->shape().line_of(pc));
    fetch_line(l1i_.cache->shape().line_of(pc));
  }
  /// A store that covers its line need not read it. The address may have more bits than a guest's.
  void access(tables::DataAccess access, bool covers_line = false);
  /// Takes the keys of data accesses, and marked ones of fetches, in order.
  void follow(std::span<const uint64_t> keys);

  // For traces. The first two act on the lines from `begin` up to `end`, in every cache.
  void write_back(Address begin, Address end);
  void invalidate(Address begin, Address end);
  void read_before_writing_back() { reads_first_ = true; }

 private:
  struct Level {
    tables::CacheTable* cache;
    const machine::CacheCounters& counters;
    const Level* next;  ///< Null at the last.
    bool is_above_memory;
    tables::Table* prefetcher = nullptr;
  };

  // Fetch asks only on coming to another page or line.
  void fetch_page(tables::Line page);
  void fetch_line(tables::Line line);

  void use(const Level& level, Address address, bool write, bool covers_line = false);
  void fill(const Level& level, tables::Line line, tables::CacheAnswer answer, bool reads);
  void hand_down(const Level& level, tables::Line line);
  void prefetch(const Level& level, Address address, tables::Prefetches prefetches);

  tables::OpenRows* rows_;
  machine::Counters& counters_;
  Level l3_;
  Level l2_;
  Level l1i_;
  Level l1d_;
  Level l2tlb_;
  Level itlb_;
  Level dtlb_;
  tables::Line latest_page_ = ~tables::Line{0};
  tables::Line latest_line_ = ~tables::Line{0};
  bool reads_first_ = false;
};

}  // namespace tdsim::logical
