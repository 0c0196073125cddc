#include "tdsim/tables/prefetch_plugin.hpp"

namespace tdsim::tables {

/// The words are the plug-in's clock, a word of padding, and the plug-in.
PrefetchPlugin::PrefetchPlugin(std::shared_ptr<PluginInstance> instance, const AddressMap& map, bool translates)
    : PrefetchTable(1, 2 + instance->words_in_table()), map_(map), translates_(translates) {
  plugin = std::move(instance);
  plugin->move_into(state().data() + 2);
  sees_fills = plugin->entry().prefetcher.fill != nullptr;
  // The clock starts late, so that a plug-in may subtract a latency from it.
  advance_clock(Timing::max_cycles);
}

Response PrefetchPlugin::ask(Request request) {
  if (request.key == next_prefetch.key) return take_prefetch();
  const auto operation = static_cast<Operation>(request.key & 3);
  const uint64_t flags = request.key >> 2 & 31;
  const Address address(request.key >> 7);
  if (operation == Operation::timing) {
    set_timing({request.value & Timing::max_cycles, request.value >> 32, address.value() >> 16,
                address.value() & low_bits(16)});
    return 0;
  }
  if (operation == Operation::eviction) {
    plugin->call(plugin->entry().prefetcher.evict, plugin::Eviction{address, flags != 0});
    return 0;
  }
  const AccessEvent event = operation == Operation::fill ? AccessEvent::fill
                            : (flags & 1) != 0           ? AccessEvent::hit
                                                         : AccessEvent::miss;
  call_plugin({Address(request.value), address, event, static_cast<plugin::AccessKind>(flags >> 2), (flags & 2) != 0},
              map_.physical(address));
  return take_prefetch();
}

Response PrefetchPlugin::take_prefetch() {
  if (taken_ == prefetches_.count) return 0;
  const auto [address, level] = prefetches_.list[taken_++];
  return (address - shown_address_) << 4 | static_cast<uint64_t>(level) << 2 |
         (taken_ != prefetches_.count ? has_more : 0) | 1;
}

}  // namespace tdsim::tables
