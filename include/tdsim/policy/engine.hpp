// What the engine does for a policy.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "tdsim/guest/symbolizer.hpp"
#include "tdsim/job/estimate.hpp"
#include "tdsim/policy/division.hpp"
#include "tdsim/policy/replay.hpp"
#include "tdsim/policy/window.hpp"
#include "tdsim/timediv/intervals.hpp"

namespace tdsim::policy {

/// What the pre-pass found: the guest's one run with effects, in the functional mode. Every later run reads its
/// journal.
struct PrepassSummary {
  /// The parts of the run that count, in order, after --skip, --max and --roi.
  std::vector<Interval> measured;
  InstructionCount length;
  /// Whether the guest ended by itself, and was not stopped at a limit.
  bool is_whole = false;
  /// Where the guest starts its first thread, if the machine has several cores for it.
  InstructionCount threads_from = InstructionCount::never();
  /// Tells this run from one of another program or input.
  uint64_t fingerprint = 0;
  guest::Symbolizer symbolizer;
  /// The gem5 markers that the guest passed, by their addresses.
  std::map<Address, guest::Marker> markers;
  /// Whether --roi gave those markers a meaning.
  bool has_regions = false;

  /// The number in all the measured parts.
  uint64_t instructions() const;
  bool has_threads() const { return threads_from < length; }
};

/// Lives on rank 0. Any call may throw, if a rank fails or the run is interrupted, and a policy lets that pass.
class Engine {
 public:
  Engine() = default;
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;
  virtual ~Engine() = default;

  /// Simulates every measured instruction in one mode, and gives exactly the sequential result. In the detailed mode,
  /// the ranks divide the run into the chooser's intervals. The policy can ask nothing more after this.
  virtual void simulate_all(machine::Mode mode, timediv::IntervalChooser& intervals) = 0;

  // For sampling. The first call to any of these runs the pre-pass.

  virtual const PrepassSummary& prepass() = 0;
  /// The machine, and where measuring begins and ends.
  virtual const job::Params& params() = 0;

  /// Simulates each interval in detail, on all ranks, and returns what each counted. The caches and predictors are kept
  /// warm between them. They must be in order, must not overlap, and must each lie within one measured part.
  std::vector<machine::Counters> simulate(const std::vector<Interval>& intervals);
  /// The same, with control of the warming, and with what logical simulation counts in the same stretches. Results are
  /// saved as they come, so a run that is resumed does not simulate them again.
  virtual WindowResults simulate_windows(WindowRequest request) = 0;

  /// Simulates all the measured parts in detail, on all ranks, and verifies nothing. The guest must have no threads on
  /// several cores.
  virtual DivisionResults simulate_divided(const Division& division) = 0;

  /// Another run of the guest from its start, on this rank, such as for a profile.
  virtual std::unique_ptr<Replay> replay() = 0;

  // For a policy that simulates its stretches in a way of its own.

  using OnReport = std::function<void(size_t rank, std::string bytes)>;
  virtual size_t ranks() const = 0;
  /// Gives one request to each of the first ranks, where `Policy::serve` takes it with a fresh replay. Returns once all
  /// are done. Meanwhile `on_report` takes whatever a rank gives to `Replay::report`.
  virtual void scatter(const std::vector<std::string>& requests, const OnReport& on_report) = 0;

  // Notes are saved with the run, and are there again when it is resumed. Options may have changed by then, so a note's
  // name must tell all that the note depends on.

  /// Null if there is no such note.
  virtual const std::string* find_note(const std::string& name) const = 0;
  virtual void note(const std::string& name, const std::string& bytes) = 0;
  /// The note of that name, which is first made if there is none.
  std::string noted(const std::string& name, const std::function<std::string()>& make);
};

/// A name for a note that depends on these bytes.
std::string note_for(std::string_view kind, std::string_view bytes);

}  // namespace tdsim::policy
