// The caches, TLBs and prefetchers with no time in them: each access does all that it causes at once.
#pragma once

#include "tdsim/machine/counters.hpp"
#include "tdsim/tables/tables.hpp"

namespace tdsim::logical {

/// The caller counts the accesses to the first level, since it may leave out those that change nothing.
class Hierarchy {
 public:
  Hierarchy(tables::Tables& tables, machine::Counters& counters);
  Hierarchy(const Hierarchy&) = delete;
  Hierarchy& operator=(const Hierarchy&) = delete;
  ~Hierarchy() = default;

  // Fetch asks only on coming to another page or line.

  void fetch_page(Address pc);
  void fetch_line(Address pc);
  void access(tables::DataAccess access);

 private:
  struct Level {
    tables::CacheTable* cache;
    const machine::CacheCounters& counters;
    const Level* next;  ///< Null at the last.
    bool is_above_memory;
    tables::Table* prefetcher = nullptr;
  };

  void use(const Level& level, Address address, bool write, bool covers_line = false);
  void fill(const Level& level, tables::Line line, tables::CacheAnswer answer, bool reads);
  void prefetch(const Level& level, tables::DataAccess access);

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
};

}  // namespace tdsim::logical
