// The table of a plug-in that prefetches.
//
// An event does not fit in one request, nor its prefetches in one response. So the timing goes ahead in a request of
// its own, and each prefetch after the first is asked for with another. No cut falls within such a run of requests.
#pragma once

#include <algorithm>
#include <memory>
#include <span>

#include "tdsim/tables/address_map.hpp"
#include "tdsim/tables/plugin_instance.hpp"
#include "tdsim/tables/prefetch.hpp"

namespace tdsim::tables {

class PrefetchPlugin final : public PrefetchTable {
 public:
  PrefetchPlugin(std::shared_ptr<PluginInstance> instance, const AddressMap& map, bool translates);

  bool sees_timing() const { return plugin->entry().prefetcher.uses_timing; }
  bool sees_evictions() const { return plugin->entry().prefetcher.evict != nullptr; }

  struct Event {
    Address pc;
    Address address;  ///< Virtual.
    AccessEvent event = AccessEvent::hit;
    plugin::AccessKind kind = plugin::AccessKind::load;
    /// For a hit, whether it is the first use of a prefetched line. For a fill, whether it was prefetched.
    bool is_prefetched = false;
  };
  /// The table sees time only as differences, so that its responses do not depend on the cycle at which a rank starts.
  struct Timing {
    static constexpr uint64_t max_cycles = low_bits(32);
    uint64_t elapsed = 0;  ///< Since the event before.
    uint64_t latency = 0;
    uint64_t busy_mshrs = 0;
    uint64_t mshrs = 0;
  };

  /// `target` is this table or its port. `issue(address, level)` gets each prefetch, by its virtual address.
  template <class Target, class Issue>
  void show(Target& target, const Event& event, const Timing& timing, Issue issue) const {
    if (sees_timing()) {
      target.ask({key_of(Operation::timing, timing.busy_mshrs << 16 | timing.mshrs, 0),
                  std::min(timing.latency, Timing::max_cycles) << 32 | std::min(timing.elapsed, Timing::max_cycles)});
    }
    const uint64_t flags = static_cast<uint64_t>(event.kind) << 2 | (event.is_prefetched ? 2U : 0U) |
                           (event.event == AccessEvent::hit ? 1U : 0U);
    const Operation operation = event.event == AccessEvent::fill ? Operation::fill : Operation::access;
    Response response = target.ask({key_of(operation, event.address.value(), flags), event.pc.value()});
    for (; response != 0; response = (response & has_more) != 0 ? target.ask(next_prefetch) : 0) {
      issue(moved_by(event.address, static_cast<uint64_t>(static_cast<int64_t>(response) >> 4)),
            static_cast<plugin::Level>(response >> 2 & 3));
    }
  }
  /// Does the same without requests, for the logical mode, which records none. `physical` is the event's address.
  template <class Issue>
  [[gnu::always_inline]] void show_directly(const Event& event, Address physical, const Timing& timing, Issue issue) {
    if (sees_timing()) set_timing(timing);
    call_plugin(event, physical);
    for (const auto& [address, level] : std::span(prefetches_.list.data(), prefetches_.count))
      issue(moved_by(event.address, address - shown_address_), level);
  }
  static Request eviction(Address physical, bool was_unused) {
    return {key_of(Operation::eviction, physical.value(), was_unused ? 1 : 0)};
  }
  /// For the logical mode, whose modelled time passes between the events.
  void advance_clock(uint64_t cycles) { state()[0] += sees_timing() ? cycles : 0; }

  size_t set_of(Request /*request*/) const override { return 0; }
  Response ask(Request request) override;

 private:
  // A key has the operation in bits 0 and 1, then five bits of flags, and then an address. A response has a 1, then
  // `has_more`, then the level, and then the distance from the event's address.
  enum class Operation : uint8_t { access, fill, eviction, timing };
  static constexpr Response has_more = 2;
  static constexpr uint64_t key_of(Operation operation, uint64_t address, uint64_t flags) {
    return (address & low_bits(48)) << 7 | flags << 2 | static_cast<uint64_t>(operation);
  }
  static constexpr Request next_prefetch{1 << 2 | static_cast<uint64_t>(Operation::timing)};

  static Address moved_by(Address address, uint64_t distance) {
    return Address((address.value() & ~low_bits(address_bits)) |
                   ((address.value() + distance) & low_bits(address_bits)));
  }

  void set_timing(const Timing& timing) {
    state()[0] += timing.elapsed;
    timing_ = {Cycle(state()[0]), timing.latency, static_cast<uint32_t>(timing.busy_mshrs),
               static_cast<uint32_t>(timing.mshrs)};
  }
  [[gnu::always_inline]] void call_plugin(const Event& event, Address physical) {
    const plugin::binary::PrefetcherCalls& calls = plugin->entry().prefetcher;
    const Address address(event.address.value() & low_bits(48));
    shown_address_ = translates_ ? address : physical;
    const plugin::Addresses addresses{event.pc, shown_address_, address, physical};
    taken_ = prefetches_.count = 0;
    if (event.event == AccessEvent::fill) {
      plugin->call(calls.fill, plugin::Fill{addresses, event.is_prefetched}, timing_, prefetches_);
    } else {
      const plugin::Access access{addresses, event.kind, event.event == AccessEvent::hit, event.is_prefetched};
      plugin->call(calls.access, access, timing_, prefetches_);
    }
  }
  Response take_prefetch();

  AddressMap map_;
  bool translates_;
  // These last only through one run of requests, so they are not state.
  plugin::Timing timing_;
  Address shown_address_;
  plugin::Prefetches prefetches_;
  size_t taken_ = 0;
};

}  // namespace tdsim::tables
