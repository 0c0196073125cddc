// TaskPoint's rules, after Grass and others: which instances are simulated in detail, and how long the rest take.
//
// A phase of sampling begins with warm-up, and ends when the histories are full or rare types are cut off. Then
// instances run fast, until an unseen type, a change in the number of threads or the end of a period calls for another.
//
// One rule is added, for code that has few of the instructions and may yet have many of the cycles. An instance's
// cluster is known only once it has run, but the next on its thread is often like it. So after one of a rare cluster
// that is slow, or of unknown speed, the next is a probe: it is simulated in detail, outside any phase.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "task/census.hpp"
#include "task/histories.hpp"
#include "tdsim/policy/policies.hpp"
#include "tdsim/timediv/estimate.hpp"

namespace tdsim::policy {

struct Pacing {
  Options::Tasks parameters;
  /// How many times the usual care to take.
  double care = 1;
  uint64_t seed = 0;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& parameters& care& seed;
  }
};

class Phases {
 public:
  enum class Mode : uint8_t {
    none,  ///< In detail, but no sample.
    detailed,
    fast,
  };

  struct Instance {
    Signature signature;
    /// In the fast mode, without cycles or counters.
    Measures measures;
  };

  /// `work` is the instructions that there are to be.
  Phases(const std::vector<TypeCensus>& types, const Pacing& pacing, size_t cpus, uint64_t work);

  /// `threads` is how many are active now.
  Mode begin(guest::Cpu cpu, TaskType type, size_t threads);
  void end_detailed(guest::Cpu cpu, const Instance& instance);
  /// Returns what it is taken to have cost.
  Measures end_fast(guest::Cpu cpu, const Instance& instance);
  /// For an instance that cannot be a sample after all.
  void drop(guest::Cpu cpu) { lanes_[cpu].mode = Mode::none; }

  uint64_t count() const { return phase_; }
  /// An even share of the instances so far, by their cycles.
  const std::vector<timediv::Estimate::Unit>& chart() const { return chart_; }
  /// As shares of the cycles of all instances.
  struct Verdict {
    /// Between two phases the truth lay between their samples, but only the earlier could be used at the time.
    double correction = 0;
    double standard_error = 0;
  };
  /// Call it once, at the end.
  Verdict conclude();

 private:
  /// The instances of one cluster, while about so many threads are active.
  struct Class {
    History valid;
    /// Valid samples that it must have from this phase, and has.
    uint64_t wanted = 0;
    uint64_t fresh = 0;
    std::optional<History> earlier;  ///< As it was before this phase.
    double fast_cycles = 0;          ///< Since the latest phase.
    double guessed_instructions = 0;
  };
  struct Cluster {
    double share = 0;
    History all;
    uint64_t number = 0;
    uint64_t probes = 0;           ///< That it has called for while its speed was unknown.
    std::map<int, Class> classes;  ///< By the logarithm of the number of threads.
  };
  struct Type {
    const TypeCensus* census = nullptr;
    double share = 0;
    History all;
    std::vector<Cluster> clusters;
  };
  struct Lane {
    Mode mode = Mode::none;
    Type* type = nullptr;
    size_t threads = 1;
    uint64_t phase = 0;  ///< In which its instance began.
    bool is_valid = false;
    bool wants_probe = false;
    bool is_probe = false;
    double slow_cycles = 0;  ///< Of its latest instances in a row that were rare and slow.
    Amount warmed;
  };
  enum class State : uint8_t { warming, sampling, fast };

  static Cluster& cluster_of(const Lane& lane, const Instance& instance);
  static Class& class_of(Cluster& cluster, const Lane& lane);
  size_t history_size() const;
  /// With fewer threads, an instance is more of the run's time.
  double importance(const Lane& lane) const {
    return static_cast<double>(lanes_.size()) / static_cast<double>(lane.threads);
  }
  bool is_warm(const Lane& lane) const;
  bool is_period_over(size_t threads) const;
  void watch_for_slow_code(Lane& lane, Cluster& cluster, double cycles);
  void take_valid(Cluster& cluster, const Lane& lane, const Measures& sample);
  void add_to_chart(const Cluster& cluster, const Measures& measures, bool is_detailed);
  void begin_phase();
  void end_phase();
  void settle_fast_cycles();

  Pacing pacing_;
  double work_;
  std::map<TaskType, Type> types_;
  std::vector<Lane> lanes_;

  State state_ = State::warming;
  uint64_t phase_ = 1;
  std::vector<timediv::Estimate::Unit> chart_;
  uint64_t instances_ = 0;
  uint64_t chart_stride_ = 1;
  // Of this phase.
  std::vector<Class*> met_;
  uint64_t valid_ = 0;
  uint64_t since_rare_ = 0;
  double phase_instructions_ = 0;
  double expected_cycles_ = 0;  ///< Of its samples, by the histories before it.
  double found_cycles_ = 0;

  uint64_t fast_instances_ = 0;  ///< Since the latest phase.
  double fast_instructions_ = 0;
  double detailed_instructions_ = 0;
  double probed_instructions_ = 0;
  /// Unless a period is given, a phase is due when there are so many fast instructions for each in detail.
  double ratio_;

  // These cycles go by their importance.
  double all_cycles_ = 0;
  double unchecked_cycles_ = 0;  ///< Those of the latest fast stretch.
  /// The share by which the latest phase differed from the one before. Until there are two, it is a guess.
  double drift_ = 0.04;
  double correction_ = 0;
  double variance_ = 0;
  double guessed_cycles_ = 0;

  double longest_slow_cycles_ = 0;
};

}  // namespace tdsim::policy
