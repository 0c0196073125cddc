// A policy says what is simulated in detail, and how what that counts makes a result. The engine names none.
#pragma once

#include <optional>

#include "tdsim/machine/counters.hpp"
#include "tdsim/support/units.hpp"
#include "tdsim/timediv/estimate.hpp"

namespace tdsim::timediv {

/// The part of a run between the cuts of two boundaries.
struct Interval {
  InstructionCount begin;
  InstructionCount end;

  uint64_t length() const { return end - begin; }

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& begin& end;
  }
};

struct Job;
class Sampler;

/// What is known when a rank asks for work.
struct Outlook {
  int ranks = 1;
  /// Where the part to measure begins.
  InstructionCount begin;
  /// The run gets at least this far.
  InstructionCount horizon;
  /// Whether the run is over before the horizon, so that an interval that ends there is the last.
  bool horizon_is_final = false;
  /// Guesses are best at multiples of this, where the machine forgets what only the detailed gear could teach it.
  uint64_t grain = 1;
  /// Whether the run may pause at the horizon, for a reading of the guest's clock. No interval may then reach one that
  /// is not final. After a pause, `begin` and the horizon move on, and the next interval must begin at `begin`.
  bool may_pause = false;

  static Outlook at_start(const Job& job, int ranks);
};

/// Lives on rank 0.
class Policy {
 public:
  Policy() = default;
  Policy(const Policy&) = delete;
  Policy& operator=(const Policy&) = delete;
  virtual ~Policy() = default;

  /// The gear that measures. Only the detailed one is worth dividing.
  virtual machine::Detail detail() const = 0;

  /// If so, `estimate` is called first, and the rest only if that asks for everything to be simulated.
  virtual bool samples() const { return false; }
  virtual Estimate estimate(Sampler& /*sampler*/) { return {}; }

  /// Each interval begins where the one before it ended, and may reach past the end of the run. Empty if none is left.
  virtual std::optional<Interval> next_interval(const Outlook& outlook) = 0;

  /// Takes the verified counters of each stretch of the run, in order.
  virtual void collect(const Interval& interval, const machine::Counters& counters) = 0;
  virtual machine::Counters result() const = 0;
};

}  // namespace tdsim::timediv
