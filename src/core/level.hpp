// The interface between one level of the memory system and the next.
//
// A level answers a request at once with the cycle in which the data will be ready, if it can know that. A DRAM
// controller cannot, since it reorders requests, and nor can a page walker. Their answer is *pending*, and they
// announce the cycle to the levels above once they know it, which is never after the cycle itself.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "tdsim/machine/counters.hpp"
#include "tdsim/support/units.hpp"
#include "tdsim/tables/cache.hpp"
#include "tdsim/tables/prefetch.hpp"
#include "tdsim/tables/topology.hpp"

namespace tdsim::core {

/// What the CPI stack blames for a wait, in the order of its counters.
enum class Cause : uint8_t { front_end, branches, dependences, l1d, l2, l3, memory, dtlb, coherence, idle };

/// When the data of an access is ready, and what it waited for.
struct Arrival {
  Cycle ready;  ///< Never, if the answer is pending.
  Cause cause = Cause::l1d;
  /// Whether the line is speculative, so that the levels below do not keep it until it is committed.
  bool is_speculative = false;
  bool has_missed = false;        ///< In the level that answers.
  bool is_dirty = false;          ///< Whether the line comes dirty, from an exclusive cache.
  bool found_prefetched = false;  ///< Whether this is the first use of a prefetched line, in the level that answers.

  bool is_pending() const { return ready == Cycle::never(); }
};

inline Arrival later(Arrival first, Arrival second) { return second.ready > first.ready ? second : first; }

enum class RequestType : uint8_t {
  read,
  write_back,
  read_no_allocate,  ///< A read that takes its time but leaves the tags alone, for a speculative miss above.
  commit,            ///< Changes the tags as a plain read would have, and takes no time.
  // These three are for an exclusive cache.
  extract,  ///< A read that takes the line out if it hits, and leaves it out if not.
  insert_clean,
  insert_dirty,
};

class AccessObserver;

/// The instruction's access that a request serves, which is what prefetchers learn from.
struct Origin {
  Address address;  ///< Virtual.
  /// The requesting core's prefetchers, if it has any. A shared cache has no others.
  AccessObserver* observer = nullptr;
  Address pc;  ///< 0 for a fetch.
  bool is_write = false;
  bool is_fetch = false;
  bool is_prefetch = false;
  tables::CacheId prefetched_into = tables::CacheId::l1i;

  tables::AccessContext context() const {
    return {is_fetch ? address : pc, tables::kind_of_access(is_write, is_fetch, is_prefetch)};
  }

  /// Only a lone core is saved, so its observer is the one to restore.
  template <class Archive>
  void transfer(Archive& archive, AccessObserver* own_observer) {
    archive.value(address);
    archive.value(pc);
    archive.value(prefetched_into);
    for (bool* flag : {&is_write, &is_fetch, &is_prefetch}) archive.value(*flag);
    observer = own_observer;
  }
};

/// What has happened to a line.
struct LineEvent {
  tables::AccessEvent event = tables::AccessEvent::hit;
  bool found_prefetched = false;
  uint16_t latency = 0;  ///< Of a fill. It saturates.

  static LineEvent of(const Arrival& arrival) {
    return {arrival.has_missed ? tables::AccessEvent::miss : tables::AccessEvent::hit,
            !arrival.has_missed && arrival.found_prefetched};
  }
};

class AccessObserver {
 public:
  AccessObserver() = default;
  AccessObserver(const AccessObserver&) = delete;
  AccessObserver& operator=(const AccessObserver&) = delete;
  virtual ~AccessObserver() = default;

  /// Reports what happens to a line of a cache in cycle `at`. It must not call back into any cache.
  virtual void observe(tables::CacheId cache, Address address, LineEvent event, Cycle at, const Origin& origin) = 0;
  virtual void observe_eviction(tables::CacheId cache, Address address, bool was_unused) = 0;
};

struct Request {
  Address address;
  uint64_t size;
  RequestType type;
  /// When the request reaches this level, which may be later than `now`.
  Cycle at;
  Cycle now;
  /// The counters of the requesting core.
  machine::Counters& counters;
  /// Null for page walks and writebacks, and in the builds of the core that have no prefetchers.
  const Origin* origin = nullptr;
};

/// The cycle in which some bytes arrive whose answer was pending.
struct Announcement {
  Address address;
  uint64_t size;
  Cycle ready;
  Cause cause;
  bool is_awaited = true;  ///< If not, no request from a level above is waiting for the bytes.

  bool covers(Address byte) const { return byte - address < size; }
};

/// What a level needs of those that it serves.
class UpperLevel {
 public:
  UpperLevel() = default;
  UpperLevel(const UpperLevel&) = delete;
  UpperLevel& operator=(const UpperLevel&) = delete;
  virtual ~UpperLevel() = default;

  /// Every upper level gets every announcement, and looks for its own requests by their addresses. So no request holds
  /// a pointer, and all can be saved.
  virtual void take(const Announcement& announcement, Cycle now) = 0;
  /// Removes the bytes, for an inclusive cache that evicts them. Returns whether any were dirty.
  virtual bool invalidate(Address /*address*/, uint64_t /*size*/) { return false; }
};

class Level {
 public:
  Level() = default;
  Level(const Level&) = delete;
  Level& operator=(const Level&) = delete;
  virtual ~Level() = default;

  virtual Arrival serve(const Request& request) = 0;
  /// A level that only passes requests on overrides this to pass it on too.
  virtual void add_upper(UpperLevel& upper) { uppers_.push_back(&upper); }

 protected:
  const std::vector<UpperLevel*>& uppers() const { return uppers_; }
  void announce(const Announcement& announcement, Cycle now) const {
    for (UpperLevel* upper : uppers_) upper->take(announcement, now);
  }

 private:
  std::vector<UpperLevel*> uppers_;
};

/// The earliest cycle in which any part of a memory system has work of its own. The parts lower it, and their owner
/// calls them in that cycle. It may be too early, but never too late.
class Alarm {
 public:
  /// An alarm for some of the parts also lowers `outer`, which is the one for all of them.
  explicit Alarm(Alarm* outer = nullptr) : outer_(outer) {}

  Cycle cycle() const { return cycle_; }
  void set_by(Cycle cycle) {
    cycle_ = std::min(cycle_, cycle);
    if (outer_ != nullptr) outer_->cycle_ = std::min(outer_->cycle_, cycle);
  }
  void clear() { cycle_ = Cycle::never(); }

 private:
  Cycle cycle_ = Cycle::never();
  Alarm* outer_;
};

}  // namespace tdsim::core
