// The processor to simulate. The default values are the `classic` machine. settings.cpp describes each field.
#pragma once

#include <cstdint>
#include <string>

namespace tdsim::machine {

struct Core {
  uint64_t clock_mhz = 1000;
  uint64_t fetch_width = 4;
  uint64_t fetch_queue = 4;
  uint64_t taken_branches = 1;
  uint64_t redirect_penalty = 3;
  uint64_t dispatch_width = 4;
  uint64_t issue_width = 4;
  uint64_t commit_width = 4;
  uint64_t rob = 16;
  uint64_t lsq = 8;
  bool wrong_path = true;
};

struct Units {
  uint64_t integer = 4;
  uint64_t multiply = 1;
  uint64_t memory = 2;
  uint64_t float_add = 4;
  uint64_t float_multiply = 1;
};

struct Timing {
  uint64_t latency = 1;    ///< From issue until a dependant can issue.
  uint64_t occupancy = 1;  ///< From issue until the unit accepts anything else.
};

struct Operations {
  Timing integer{1, 1};
  Timing multiply{3, 1};
  Timing divide{20, 19};
  Timing float_add{2, 1};
  Timing float_multiply{4, 1};
  Timing float_fused{4, 1};
  Timing float_divide{12, 12};
  Timing float_sqrt{24, 24};
};

struct Predictor {
  std::string kind = "bimodal";
  uint64_t counters = 2048;
  uint64_t history = 8;
  uint64_t return_stack = 8;
};

struct TargetBuffer {
  uint64_t entries = 2048;
  uint64_t ways = 4;
};

struct Cache {
  uint64_t size = 0;
  uint64_t ways = 0;
  uint64_t line = 0;
  uint64_t latency = 1;
  std::string replacement = "lru";

  uint64_t sets() const { return size / line / ways; }
};

struct Tlb {
  uint64_t entries = 0;
  uint64_t ways = 4;
  uint64_t page = 4096;
  uint64_t miss_latency = 30;
  std::string replacement = "lru";

  /// A TLB is a cache whose lines are pages.
  Cache as_cache() const { return {entries * page, ways, page, 1, replacement}; }
};

struct MainMemory {
  uint64_t latency = 18;
  uint64_t chunk_latency = 2;
  uint64_t width = 8;

  uint64_t time_to_read(uint64_t bytes) const { return latency + (bytes - 1) / width * chunk_latency; }
};

struct Machine {
  Core core;
  Units units;
  Operations operations;
  Predictor predictor;
  TargetBuffer btb;
  Cache l1i{.size = 16 << 10, .ways = 1, .line = 32};
  Cache l1d{.size = 16 << 10, .ways = 4, .line = 32};
  Cache l2{.size = 256 << 10, .ways = 4, .line = 64, .latency = 6};
  Tlb itlb{.entries = 64};
  Tlb dtlb{.entries = 128};
  MainMemory memory;
};

/// The most instructions that the fetch queue and the reorder buffer may hold between them.
inline constexpr uint64_t largest_window = 2048;

}  // namespace tdsim::machine
