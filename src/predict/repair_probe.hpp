// Measures what verifying and repair cost, by doing to two short intervals what two ranks would.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "tdsim/predict/cost_profile.hpp"
#include "tdsim/timediv/recorded_interval.hpp"

namespace tdsim::predict {

/// The processor time that some instructions took.
struct TimedRun {
  cluster::Seconds time{0};
  uint64_t instructions = 0;

  template <class Run>
  static TimedRun of(const guest::Process& process, Run run) {
    const InstructionCount begin = process.position();
    const cluster::Seconds before = cluster::thread_time();
    run();
    return {cluster::thread_time() - before, process.position() - begin};
  }

  /// Zero if there were no instructions.
  cluster::Seconds per_instruction() const {
    return instructions == 0 ? cluster::Seconds(0) : time / static_cast<double>(instructions);
  }
  TimedRun& operator+=(const TimedRun& other) {
    time += other.time;
    instructions += other.instructions;
    return *this;
  }
};

/// Simulates the record's whole interval, or up to the end of the run, as a worker does.
void record_all(timediv::RecordedInterval& record, job::Simulator& simulator, timediv::Rewinder& rewinder);

class RepairProbe {
 public:
  /// The length of each of the two intervals, in instructions. It is tdsim's choice: longer ones would be more like a
  /// real run's, but the probe could afford fewer.
  static constexpr uint64_t interval_length = 300'000;

  /// Takes one measurement. The simulator's tables must be warm. This leaves them warm, with the process further on,
  /// and updates the branch history.
  void run(guest::Process& process, job::Simulator& simulator, tables::BranchHistory& history);
  /// The time that all measurements have taken.
  cluster::Seconds time() const { return time_; }
  /// The speed of the logical mode without the JIT.
  TimedRun interpreting() const { return interpreting_; }
  /// Fills in the costs of verifying, repair and the chain. `profile.recording` must be set already.
  void fill_in(CostProfile& profile) const;

 private:
  /// The first verification of a record, with its repairs. The times are shares of that of recording.
  struct FirstCheck {
    double repair = 0;
    double verifying = 0;
    double simulated_again = 0;
  };

  cluster::Seconds time_{0};
  TimedRun interpreting_;
  TimedRun recorded_;
  std::vector<FirstCheck> first_checks_;
  cluster::Seconds links_{0};  ///< The time for the second, which needs none.
  size_t record_bytes_ = 0;
  size_t state_bytes_ = 0;
};

}  // namespace tdsim::predict
