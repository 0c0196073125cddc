// Stands in for a first-level LRU cache or TLB while it is warmed in batches.
//
// The real table moves a line to the front of its set at each hit. Here a line stays in its way, and a hit only stores
// the time. It is found by its virtual line, so it needs no translation and no search of the set.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "tdsim/tables/cache.hpp"

namespace tdsim::logical {

class StampedCache final : public tables::CacheTable {
 public:
  static bool can_stand_for(const tables::CacheTable& table);
  /// The table must outlive this.
  explicit StampedCache(tables::CacheTable& table);

  /// Takes the table's contents. That is stale until `release` gives them back.
  void acquire();
  void release();

  /// Performs a demand access if it is known to be a plain hit. `name` is any number that stands for one line.
  [[gnu::always_inline]] bool hits(uint64_t name, bool write) {
    const size_t index = hints_[name % hints_.size()];
    Slot& slot = slots_[index];
    if (slot.name != name) return false;
    slot.last_use = ++time_;
    state()[index] |= write ? tables::dirty_way : 0;
    return true;
  }
  /// Call after a demand access to the line, so that `hits` knows it by that name.
  void learn(uint64_t name, tables::Line line);

  tables::Response ask(tables::Request request) override;
  void ask_each(std::span<uint64_t> keys) override;
  void remove(tables::Line line) override;

 private:
  static constexpr uint64_t no_name = ~uint64_t{0};
  struct Slot {
    uint64_t name = no_name;
    uint64_t last_use = 0;  ///< 0 if the way is empty.
  };

  tables::CacheTable& table_;
  /// A real table of one way, which decides what a request does to the way that holds the line, or to the victim.
  std::unique_ptr<tables::CacheTable> single_;
  std::vector<Slot> slots_;
  std::array<uint16_t, 4096> hints_{};
  size_t latest_ = 0;  ///< The slot of the latest request.
  uint64_t time_ = 0;
};

}  // namespace tdsim::logical
