// What one level of the memory system asks of the next, and what it is told.
#pragma once

#include <cstdint>

#include "tdsim/machine/counters.hpp"
#include "tdsim/support/units.hpp"

namespace tdsim::core {

/// What the CPI stack blames for a wait, in the order of its counters.
enum class Cause : uint8_t { front_end, branches, dependences, l1d, l2, l3, memory, dtlb, coherence, idle };

struct Arrival {
  Cycle ready;
  Cause cause = Cause::l1d;
  /// The levels below do not keep the line until it is confirmed.
  bool is_tentative = false;
};

inline Arrival later(Arrival first, Arrival second) { return second.ready > first.ready ? second : first; }

enum class Errand : uint8_t {
  read,
  write_back,
  peek,     ///< A read that takes its time but leaves the tags alone.
  confirm,  ///< Changes the tags as that read would have, and takes no time.
};

struct Request {
  Address address;
  uint64_t size;
  Errand errand;
  /// When it gets here, which may be later than now.
  Cycle at;
  Cycle now;
  /// Those of the core that asked.
  machine::Counters& counters;
};

class Level {
 public:
  Level() = default;
  Level(const Level&) = delete;
  Level& operator=(const Level&) = delete;
  virtual ~Level() = default;

  virtual Arrival serve(const Request& request) = 0;
};

}  // namespace tdsim::core
