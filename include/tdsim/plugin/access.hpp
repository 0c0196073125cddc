// What prefetchers and replacement policies are told of why a cache is accessed.
#pragma once

#include <cstdint>

namespace tdsim::plugin {

enum class AccessKind : uint8_t {
  load,
  store,
  fetch,
  prefetch,
  // These two have no pc, and prefetchers do not see them.
  writeback,
  walk,  ///< A page walk's read. A read of the zero page, and any access to a TLB, count as this too.
};

}  // namespace tdsim::plugin
