// What the engine offers a sampling policy: the guest, to run as often as it likes, and the other ranks.
//
// The guest has already run once, in the functional gear, and had its effects. Every later run reads the journal.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "tdsim/guest/atlas.hpp"
#include "tdsim/guest/journal.hpp"
#include "tdsim/timediv/job.hpp"
#include "tdsim/timediv/policy.hpp"

namespace tdsim::timediv {

/// What the first run found.
struct Course {
  /// The parts that count, in order.
  std::vector<Interval> measured;
  InstructionCount length;
  bool is_whole = false;  ///< Or it was stopped at a limit.
  /// Where the guest starts its first thread, if there are several cores for it.
  InstructionCount threads_from = InstructionCount::never();
  /// Tells this run from one of another program or input.
  uint64_t fingerprint = 0;
  guest::Atlas atlas;
  std::map<Address, guest::Marker> markers;

  uint64_t instructions() const;
};

/// Another run of the guest, with no effects. Its threads take turns.
class Replay final : private guest::Host {
 public:
  struct Supplies {
    guest::JournalReader::Read read_journal;
    uint64_t journal_size = 0;
    /// Is told where the guest is, and how much of the journal will not be read again. Throws if the run is to stop.
    std::function<void(InstructionCount, uint64_t)> tend;
    std::function<void(Activity)> book;
    std::function<void(std::string)> report;
  };
  Replay(const Job& job, Supplies supplies);

  const Job& job() const { return job_; }
  guest::Process& process() { return process_; }

  /// Each stops early if the process ends, or the gears' watcher halts them.
  void run_functional(logical::FastGears& gears, InstructionCount end);
  void run_logical(logical::FastGears& gears, InstructionCount end, logical::Warmer& warmer,
                   logical::Upkeep upkeep = logical::Upkeep::everything);
  /// Whoever runs the guest in another way must call this every few milliseconds.
  void tend();

  /// Sends rank 0 a part of an errand's findings, so that they can be saved before it is over.
  void report(std::string part) const { supplies_.report(std::move(part)); }

  enum class Threads : bool { take_turns, are_spread };
  /// Simulates, and then takes the guest back to where it was. False if its threads asked for something that the
  /// journal does not hold, which cut that short.
  bool try_out(Threads threads, const std::function<void()>& simulate);

 private:
  guest::Answer perform(const guest::Request& request, guest::Bookmark& bookmark) override;
  void run_in_strides(logical::FastGears& gears, InstructionCount end, Activity gear,
                      const std::function<void(InstructionCount)>& run);

  const Job& job_;
  Supplies supplies_;
  guest::JournalReader strict_;
  std::unique_ptr<guest::LenientJournalReader> lenient_;
  uint64_t settled_ = 0;  ///< The place in the journal, outside trials.
  Activity activity_ = Activity::other;
  InstructionCount next_tending_;
  guest::Process process_;
};

/// Carries out an order on a fresh replay, and returns its findings. Only the policy knows what the bytes mean.
using Errand = std::function<std::string(Replay&, const std::string& order)>;

/// Lives on rank 0.
class Sampler {
 public:
  Sampler() = default;
  Sampler(const Sampler&) = delete;
  Sampler& operator=(const Sampler&) = delete;
  virtual ~Sampler() = default;

  /// Any regions of interest have become its beginning, limit and gaps.
  virtual const Job& job() const = 0;
  virtual const Course& course() const = 0;
  /// Whether the user gave the guest's markers a meaning.
  virtual bool has_regions() const = 0;
  virtual size_t ranks() const = 0;

  virtual std::unique_ptr<Replay> replay() = 0;
  /// Gives one order to each of the first ranks, and returns their findings. Each runs the errand that it follows with.
  virtual std::vector<std::string> spread(const Errand& errand, const std::vector<std::string>& orders) = 0;
  /// Takes each part that an errand reports, with its rank, while `spread` runs.
  std::function<void(size_t, std::string)> on_report;

  /// What the policy notes is saved with the run, and is there again when that is resumed. Options may have changed by
  /// then, so a name must tell all that its note depends on. Null if there is no such note.
  virtual const std::string* find_note(const std::string& /*name*/) const { return nullptr; }
  virtual void note(const std::string& /*name*/, const std::string& /*bytes*/) {}
  /// The note of that name, which is first made if there is none.
  std::string noted(const std::string& name, const std::function<std::string()>& make);
};

}  // namespace tdsim::timediv
