// What a selection says of its trace. In its file, each representative's warm-up and records follow.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace tdsim::trace {

struct Selection {
  std::string source;
  std::string method;
  uint64_t records = 0;
  uint64_t fetches = 0;
  /// Of a sub-trace: in records, or for the paper's method in the trace's time.
  uint64_t length = 0;
  uint64_t clusters = 0;
  /// The caches that its warm-up is made for.
  uint64_t smallest_line = 0;
  uint64_t largest_cache = 0;

  struct SubTrace {
    uint32_t cluster = 0;
    /// The share of its records that go to a line not used for long. It is only for charts.
    float novelty = 0;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
      archive& cluster& novelty;
    }
  };
  std::vector<SubTrace> sub_traces;

  /// In the trace's order.
  struct Representative {
    uint64_t sub_trace = 0;
    double weight = 1;
    /// Its records, and with the default method its reuse distances.
    std::vector<double> features;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
      archive& sub_trace& weight& features;
    }
  };
  std::vector<Representative> representatives;
  /// Of the whole trace.
  std::vector<double> features;

  bool is_whole() const { return representatives.size() == sub_traces.size(); }

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& source& method& records& fetches& length& clusters& smallest_line& largest_cache;
    archive& sub_traces& representatives& features;
  }
};

}  // namespace tdsim::trace
