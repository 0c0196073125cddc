// What can be attached to the fast gears, to learn more of a run than its state. Both engines give the same readings.
#pragma once

#include <bitset>
#include <cstddef>
#include <unordered_set>
#include <vector>

#include "tdsim/isa/hart.hpp"
#include "tdsim/logical/blocks.hpp"

namespace tdsim::logical {

/// Addresses of instructions.
class Places {
 public:
  /// A new one makes the JIT translate everything again.
  void add(Address place) {
    sieve_.set(hole_for(place));
    places_.insert(place.value());
  }
  /// This costs nothing, but is sure to be noticed only when a return or another indirect jump leads there.
  void add_landing(Address place) {
    if (contains(place)) return;
    add(place);
    landings_.push_back(place);
  }
  bool contains(Address pc) const { return sieve_[hole_for(pc)] && places_.contains(pc.value()); }
  /// Without the landings.
  size_t size() const { return places_.size() - landings_.size(); }
  const std::vector<Address>& landings() const { return landings_; }

 private:
  static constexpr size_t holes = 1 << 15;
  static size_t hole_for(Address pc) { return pc.value() / 2 % holes; }

  std::bitset<holes> sieve_;
  std::unordered_set<uint64_t> places_;
  std::vector<Address> landings_;
};

class Watcher {
 public:
  Watcher() = default;
  Watcher(const Watcher&) = delete;
  Watcher& operator=(const Watcher&) = delete;
  virtual ~Watcher() = default;

  /// An instruction has led to one of the places. True halts the gear there.
  virtual bool arrive(const isa::Hart& hart) = 0;
  /// The hart may now have another thread.
  virtual void leave_kernel(const isa::Hart& /*hart*/) {}

  Places places;
};

/// Either may be null.
struct Instruments {
  Watcher* watcher = nullptr;
  Blocks* blocks = nullptr;
};

}  // namespace tdsim::logical
