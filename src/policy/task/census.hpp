// The profile of a run's tasks: their types, the clusters of each, and the legs that the run is cut into.
//
// An instance is a stretch of the program's own code on one thread. It ends at a call of the runtime, at the end of its
// task, or when it has grown too long, so that no thread is slow to change between the detailed and the fast mode.
#pragma once

#include <cstdint>
#include <vector>

#include "signatures.hpp"
#include "task/tracker.hpp"
#include "tdsim/statistics/clustering.hpp"

namespace tdsim::policy {

inline constexpr uint64_t longest_instance = 50'000;

struct Amount {
  uint64_t instances = 0;
  uint64_t instructions = 0;

  /// Such instances are always simulated in detail, as the runtime is. Stopping the core would cost more.
  bool is_short() const { return instructions < 400 * instances; }

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& instances& instructions;
  }
};

struct TypeCensus {
  TaskType type = 0;
  Amount amount;
  /// An instance belongs to the cluster of the leader that is nearest to its signature.
  statistics::Points leaders{signature_size};
  std::vector<uint32_t> cluster_of_leader;
  std::vector<Amount> clusters;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& type& amount& leaders& cluster_of_leader& clusters;
  }
};

/// Each is sampled by itself, from where the timeline has it begin until as much work has been done.
struct Leg {
  timediv::Interval span;
  uint64_t work = 0;
  uint64_t tasks = 0;
  bool ends_run = false;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& span& work& tasks& ends_run;
  }
};

struct Census {
  Landmarks landmarks;
  std::vector<TypeCensus> types;
  std::vector<Leg> legs;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& landmarks& types& legs;
  }
};

/// `leg_length` is in instructions of work.
Census take_census(timediv::Sampler& sampler, uint64_t leg_length);

}  // namespace tdsim::policy
