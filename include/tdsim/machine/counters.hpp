// What a simulation counts. Every counter is a sum, so the pieces of a run add up to the whole.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace tdsim::machine {

/// The least detailed gear that keeps a counter.
enum class Detail : uint8_t { functional, logical, detailed };

struct CounterInfo {
  std::string_view name;
  Detail detail;
  std::string_view description;
};

/// Names without a dot are results in their own right.
inline constexpr auto counter_list = std::to_array<CounterInfo>({
    {"instructions", Detail::functional, "Instructions committed"},
    {"cycles", Detail::detailed, "Cycles simulated"},
    {"digest", Detail::detailed, "Sum of a hash of each commit's instruction number and distance from the last"},
    {"core.loads", Detail::detailed, "Loads and atomics committed"},
    {"core.stores", Detail::detailed, "Stores committed"},
    {"core.forwarded_loads", Detail::detailed, "Loads that took their data from the store queue, on either path"},
    {"core.wrong_path_instructions", Detail::detailed, "Instructions dispatched and then discarded"},
    {"predictor.branches", Detail::logical, "Branches, jumps, calls and returns committed"},
    {"predictor.mispredictions", Detail::logical, "Wrong directions, and wrong targets of indirect jumps and returns"},
    {"predictor.misfetches", Detail::detailed, "Direct branches and jumps that dispatch redirected, on either path"},
    {"l1i.accesses", Detail::logical, "Instruction cache accesses"},
    {"l1i.misses", Detail::logical, "Instruction cache misses"},
    {"l1d.accesses", Detail::logical, "Data cache accesses"},
    {"l1d.misses", Detail::logical, "Data cache misses"},
    {"l1d.writebacks", Detail::logical, "Dirty lines that the data cache evicted"},
    {"l2.accesses", Detail::logical, "Second-level cache accesses"},
    {"l2.misses", Detail::logical, "Second-level cache misses"},
    {"l2.writebacks", Detail::logical, "Dirty lines that the second-level cache evicted"},
    {"itlb.accesses", Detail::logical, "Instruction TLB accesses"},
    {"itlb.misses", Detail::logical, "Instruction TLB misses"},
    {"dtlb.accesses", Detail::logical, "Data TLB accesses"},
    {"dtlb.misses", Detail::logical, "Data TLB misses"},
});

/// A counter by its name, as in `counters["l1d.misses"]`. A misspelling does not compile.
class Counter {
 public:
  consteval Counter(const char* name) {  // NOLINT(google-explicit-constructor)
    while (counter_list.at(index_).name != name) ++index_;
  }
  constexpr size_t index() const { return index_; }

 private:
  size_t index_ = 0;
};

struct Counters {
  std::array<uint64_t, counter_list.size()> values{};

  uint64_t& operator[](Counter counter) { return values[counter.index()]; }
  uint64_t operator[](Counter counter) const { return values[counter.index()]; }

  Counters& operator+=(const Counters& other) {
    for (size_t index = 0; index < values.size(); ++index) values[index] += other.values[index];
    return *this;
  }
  bool operator==(const Counters&) const = default;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& values;
  }
};

}  // namespace tdsim::machine
