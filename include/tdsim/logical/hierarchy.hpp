// The memory hierarchy without timing: each access performs all its walks, fills, writebacks and prefetches at once.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "tdsim/guest/memory.hpp"
#include "tdsim/logical/stamped_cache.hpp"
#include "tdsim/machine/counters.hpp"
#include "tdsim/tables/prefetch_plugin.hpp"
#include "tdsim/tables/tables.hpp"

namespace tdsim::logical {

/// In a batch of mixed request keys, `fetch_mark` flags one for the instruction cache and `page_mark` one for its TLB.
inline constexpr uint64_t fetch_mark = uint64_t{1} << 63, page_mark = uint64_t{1} << 62;
/// This flags a DataAccess that is a software prefetch. Its `write` then says that it is for the instruction cache.
inline constexpr uint64_t prefetch_mark = uint64_t{1} << 61;
/// This flags the whole pc of the next access. Only a machine with plug-ins in its memory system gets such keys.
inline constexpr uint64_t pc_mark = uint64_t{1} << 60;
/// These flag a load whose first or last byte is in the zero page, for a Hierarchy that has no memory to ask.
inline constexpr uint64_t zero_page_mark = uint64_t{1} << 55, last_zero_page_mark = uint64_t{1} << 59;
/// In three bits from this one up, the key of any other DataAccess has the number of bytes after its first.
inline constexpr unsigned further_bytes_shift = 56;

/// The caller counts the accesses to the first level, since it may leave out those that change nothing.
class Hierarchy {
 public:
  Hierarchy(tables::Tables& tables, machine::Counters& counters);
  Hierarchy(const Hierarchy&) = delete;
  Hierarchy& operator=(const Hierarchy&) = delete;
  ~Hierarchy() = default;

  /// Without this, as for a trace, no load reads the zero page.
  void watch(const guest::Memory& memory) {
    memory_ = map_.has_zero_page() && memory.has_zero_page() ? &memory : nullptr;
  }
  bool sees_zero_page() const { return memory_ != nullptr; }

  void fetch(Address pc) {
    fetch_page(itlb_.cache->shape().line_of(pc));
    fetch_line(l1i_.cache->shape().line_of(pc));
  }
  void forget_latest_fetch() { latest_page_ = latest_line_ = ~tables::Line{0}; }
  /// Gives the pc of the data accesses that follow, for plug-ins.
  void set_pc(Address pc) { pc_ = pc; }
  /// Accesses one line. `covers_line` says that a store overwrites all of it, so that a miss reads nothing from the
  /// next level. The address may be wider than a guest's, as those of traces are.
  void access(tables::DataAccess access, bool covers_line = false);
  /// Performs a batch in order. Each key is that of a DataAccess, or of a CacheAccess with `fetch_mark` or `page_mark`.
  void access_all(std::span<const uint64_t> keys);
  void mark_zero_page_reads(std::span<uint64_t> keys) const;
  /// Between these two, hits are faster, and the first-level tables are stale.
  void acquire();
  void release();

  /// Makes the first level append its requests to `misses`, in place of passing them on. Another Hierarchy serves them.
  void divert_misses(std::vector<uint64_t>& misses);
  void serve_all(std::span<const uint64_t> misses);

  // For traces. The first two act on the lines from `begin` up to `end`, in every cache.
  void write_back(Address begin, Address end);
  void invalidate(Address begin, Address end);
  /// Makes a miss read its line before it writes back the victim. The default order is the reverse.
  void read_before_writing_back() { reads_first_ = true; }

 private:
  struct Level {
    Level(const tables::Tables& tables, tables::CacheId own_id);
    bool names_victims() const { return is_inclusive || has_exclusive_next || shows_evictions; }

    tables::CacheTable* cache;
    const machine::CacheCounters& counters;
    tables::PrefetchTable* prefetcher;
    bool prefetcher_translates;
    bool is_tlb;
    bool is_inclusive;
    bool has_exclusive_next;
    tables::CacheId id;
    tables::PrefetchPlugin* plugin;  ///< The prefetcher, if it is one.
    bool shows_evictions;
    const Level* next = nullptr;              ///< Null at the last level.
    std::array<const Level*, 3> filled_at{};  ///< By the prefetcher, for each plugin::Level.
    std::vector<const Level*> above;
    std::unique_ptr<StampedCache> stamped;
    StampedCache* acquired = nullptr;  ///< Null unless `cache` is that.
    std::vector<uint64_t>* diverted = nullptr;
  };

  /// The instruction's access that a request serves, which is what prefetchers learn from.
  struct Origin {
    tables::DataAccess access;
    bool is_fetch = false;
    const Level* prefetched_into = nullptr;  ///< Null for a demand.
  };
  struct Translation {
    uint64_t page = ~uint64_t{0};
    uint64_t distance = 0;  ///< From the virtual address to the physical one.
  };
  struct Observation {
    const Level* level;
    Origin origin;
    bool found_prefetched;
    uint64_t latency;
  };

  // These skip the access if the page or line is the same as the previous fetch's.
  void fetch_page(tables::Line page);
  void fetch_line(tables::Line line);

  /// A frame is a costly hash of its page, so the latest are remembered.
  [[gnu::always_inline]] Address physical(Address address) {
    if (!map_.exists()) return address;
    const uint64_t page = address.value() >> tables::AddressMap::page_shift;
    Translation& known = translations_[page % translations_.size()];
    if (known.page != page) [[unlikely]]
      known = {page, map_.physical(address) - address};
    return address + known.distance;
  }
  bool reads_zero_page(tables::DataAccess access) const {
    return memory_ != nullptr && !access.write && memory_->reads_zero_page(access.address);
  }
  void access_line(const Level& level, const Origin& origin, bool covers_line);
  void access_tlb(const Level& level, Address page);
  void access_data(tables::DataAccess access, bool is_zero_page);
  void divert(const Level& level, Address address, bool is_writeback, const Origin* origin);
  void observe_latest_hit(tables::DataAccess access);
  void access_further_lines(uint64_t key, Address last);
  // Addresses are physical from here on, except in a TLB. The origin is null for walks and writebacks.
  void access_level(const Level& level, Address address, bool write, bool covers_line, const Origin* origin);
  void fill(const Level& level, tables::Line line, tables::CacheResponse response, bool reads, const Origin* origin);
  bool read_below(const Level& level, Address address, const Origin* origin);
  bool extract(const Level& level, Address address, const Origin* origin);
  void evict(const Level& level, tables::CacheResponse response);
  void write_back_line(const Level& level, tables::Line line);
  void insert_victim(const Level& level, tables::Line line, bool is_dirty);
  bool invalidate_above(const Level& level, Address begin, Address end);
  void walk(Address page);

  void observe(const Level& level, Address address, tables::AccessEvent event, const Origin* origin,
               bool found_prefetched = false);
  void run_prefetchers();
  void run_plugin(const Observation& observation);
  void prefetch(const Level& level, const Origin& origin, bool needs_translation);
  void prefetch_absent(const Level& level, Origin origin, Address address);

  tables::CacheResponse ask(const Level& level, tables::CacheAccess access, const Origin* origin, bool is_writeback);
  tables::AccessContext context_of(const Origin& origin) const;
  void advance_clocks(uint64_t cycles);

  template <class Visit>
  void for_each_physical_range(Address begin, Address end, Visit visit) const;

  const tables::Tables& tables_;
  const tables::Topology& topology_;
  const tables::AddressMap map_;
  const guest::Memory* memory_ = nullptr;
  tables::OpenRows* rows_;
  tables::CacheTable* walk_cache_;
  machine::Counters& counters_;
  Level l1i_;
  Level l1d_;
  Level l2_;
  Level l3_;
  Level itlb_;
  Level dtlb_;
  Level l2tlb_;
  std::array<Level*, 7> by_id_{&l1i_, &l1d_, &l2_, &l3_, &itlb_, &dtlb_, &l2tlb_};
  std::vector<tables::PrefetchPlugin*> timed_plugins_;
  std::array<Translation, 512> translations_;
  Address pc_;
  uint64_t latency_ = 0;                   ///< Of the level that served the latest access.
  std::vector<Observation> observations_;  ///< Those that the prefetchers have yet to see.
  tables::Line latest_page_ = ~tables::Line{0};
  tables::Line latest_line_ = ~tables::Line{0};
  bool reads_first_ = false;
};

}  // namespace tdsim::logical
