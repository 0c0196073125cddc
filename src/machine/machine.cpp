#include "tdsim/machine/machine.hpp"

#include <algorithm>

namespace tdsim::machine {

isa::Isa Machine::instruction_set() const {
  using isa::operator""_ext;
  return {vector.exists() ? extensions.with("v"_ext) : extensions.without("v"_ext), vector.length};
}

void Machine::set_extensions(isa::ExtensionSet set) {
  using isa::operator""_ext;
  extensions = set;
  vector.length = set.has("v"_ext) ? std::max(vector.length, isa::min_vector_length) : 0;
}

UnitSet Machine::port_units() const {
  UnitSet all = 0;
  for (const IssueQueue& queue : queues) {
    for (const UnitSet port : queue.ports) all |= port;
  }
  return all;
}

const Cache& Machine::filled_by(const Cache& cache) const {
  return cache.prefetcher.into == PrefetchInto::l2 ? l2 : cache.prefetcher.into == PrefetchInto::l3 ? l3 : cache;
}

bool Machine::prefetches_into(const Cache& cache) const {
  if ((&cache == &l1i || &cache == &l1d) && core.software_prefetch) return true;
  if (&cache == &l1i && core.target_queue != 0) return true;
  if (little.count != 0 && &cache == &last_level()) {
    if (const Machine other = of_core(core.count - 1); other.prefetches_into(other.last_level())) return true;
  }
  return std::ranges::any_of(std::array{&l1i, &l1d, &l2, &l3}, [&](const Cache* owner) {
    const bool is_below = (&cache == &l3 && owner != &l3) || (&cache == &l2 && (owner == &l1i || owner == &l1d));
    return (owner->prefetcher.exists() && &filled_by(*owner) == &cache) ||
           (owner->prefetcher.may_be_plugin() && is_below && cache.size + cache.shared_size != 0);
  });
}

}  // namespace tdsim::machine
