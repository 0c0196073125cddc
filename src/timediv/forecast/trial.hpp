// Measures what verifying and repair cost, by doing to two short intervals what two ranks would.
#pragma once

#include <cstddef>
#include <cstdint>

#include "recorded_interval.hpp"
#include "tdsim/timediv/forecast.hpp"

namespace tdsim::timediv {

/// The processor time that some instructions took.
struct Pace {
  cluster::Seconds time{0};
  uint64_t instructions = 0;

  template <class Run>
  static Pace of(const guest::Process& process, Run run) {
    const InstructionCount begin = process.position();
    const cluster::Seconds before = cluster::thread_time();
    run();
    return {cluster::thread_time() - before, process.position() - begin};
  }

  /// For each instruction, or zero.
  cluster::Seconds rate() const {
    return instructions == 0 ? cluster::Seconds(0) : time / static_cast<double>(instructions);
  }
  Pace& operator+=(const Pace& other) {
    time += other.time;
    instructions += other.instructions;
    return *this;
  }
};

/// Simulates its whole interval, or up to the end of the run, as a worker does.
void record_all(RecordedInterval& record, Simulator& simulator, Timeline& timeline);

class Trials {
 public:
  /// The simulator's tables must be warm. It leaves them so, with the process further on, and updates the history.
  void run(const Job& job, guest::Process& process, Simulator& simulator, tables::BranchHistory& history);
  /// That all have taken.
  cluster::Seconds time() const { return time_; }
  /// Of the logical gear without the JIT.
  Pace interpreting() const { return interpreting_; }
  void conclude(Profile& profile) const;

 private:
  cluster::Seconds time_{0};
  int count_ = 0;
  Pace interpreting_;
  Pace recorded_;
  RankUsage first_checks_;
  cluster::Seconds links_{0};
  size_t record_bytes_ = 0;
  size_t state_bytes_ = 0;
};

}  // namespace tdsim::timediv
