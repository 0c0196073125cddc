// Another run of a guest that has already had its effects. It gets its host's answers from the journal.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "tdsim/cluster/usage.hpp"
#include "tdsim/guest/journal.hpp"
#include "tdsim/job/params.hpp"
#include "tdsim/logical/emulator.hpp"

namespace tdsim::policy {

/// The guest's threads take turns on one hart, as they did in the pre-pass.
class Replay final : private guest::Host {
 public:
  /// How a replay reaches the rank that it runs on. The engine supplies them.
  struct Callbacks {
    guest::JournalReader::Read read_journal;
    uint64_t journal_size = 0;
    /// Is told where the guest is, and how much of the journal will not be read again. Throws if the run is to stop.
    std::function<void(InstructionCount, uint64_t)> poll;
    /// Is told what the rank's time is being spent on.
    std::function<void(cluster::Activity)> account;
    std::function<void(std::string)> report;
  };
  /// The params must outlive it.
  Replay(const job::Params& params, Callbacks callbacks);

  const job::Params& params() const { return params_; }
  guest::Process& process() { return process_; }

  // Each of these stops early if the process ends, or a breakpoint halts the emulator.
  void run_functional(logical::Emulator& emulator, InstructionCount end);
  void run_logical(logical::Emulator& emulator, InstructionCount end, logical::Warmer& warmer,
                   logical::SyncLevel sync_level = logical::SyncLevel::everything);
  /// Whatever runs the guest in another way must call this every few milliseconds.
  void poll();

  /// Sends a result to the `on_report` of `Engine::scatter`. Sent in parts, results can be saved as they come.
  void report(std::string part) const { callbacks_.report(std::move(part)); }

  enum class Threads : bool { take_turns, have_own_cores };
  /// Calls `simulate`, and then takes the guest back to where it was. Threads that have their own cores may ask the
  /// host something that the journal does not hold. That cuts `simulate` short, and the result is then false.
  bool run_and_roll_back(Threads threads, const std::function<void()>& simulate);
  /// Calls `simulate` in a forked process, and returns what it returns. So all that it changes is undone, even state
  /// that a plug-in hides. It may take the guest a little past `end`.
  std::string run_in_child(logical::Emulator& emulator, InstructionCount end,
                           const std::function<std::string()>& simulate);

 private:
  guest::Answer perform(const guest::Request& request, guest::JournalCursor& cursor) override;
  void run_in_strides(logical::Emulator& emulator, InstructionCount end, cluster::Activity activity,
                      const std::function<void(InstructionCount)>& run);

  const job::Params& params_;
  Callbacks callbacks_;
  guest::JournalReader strict_;
  std::unique_ptr<guest::LenientJournalReader> lenient_;
  uint64_t journal_offset_ = 0;  ///< How far the guest has read the journal, outside transactions.
  cluster::Activity activity_ = cluster::Activity::other;
  InstructionCount next_poll_;
  bool is_in_transaction_ = false;
  bool is_in_child_ = false;
  guest::Process process_;
};

}  // namespace tdsim::policy
