#include "tdsim/policy/replay.hpp"

#include <algorithm>
#include <utility>

#include "tdsim/support/child_process.hpp"

namespace tdsim::policy {

using cluster::Activity;

Replay::Replay(const job::Params& params, Callbacks callbacks)
    : params_(params),
      callbacks_(std::move(callbacks)),
      strict_(callbacks_.read_journal),
      process_(params.command, *this, guest::Rewindable::yes) {}

guest::Answer Replay::perform(const guest::Request& request, guest::JournalCursor& cursor) {
  return lenient_ ? lenient_->perform(request, cursor) : strict_.perform(request, cursor);
}

void Replay::poll() {
  if (!is_in_child_) callbacks_.poll(process_.position(), journal_offset_);
}

void Replay::run_functional(logical::Emulator& emulator, InstructionCount end) {
  run_in_strides(emulator, end, Activity::functional, [&](InstructionCount stop) { emulator.run_functional(stop); });
}

void Replay::run_logical(logical::Emulator& emulator, InstructionCount end, logical::Warmer& warmer,
                         logical::SyncLevel sync_level) {
  run_in_strides(emulator, end, Activity::logical,
                 [&](InstructionCount stop) { emulator.run_logical(stop, warmer, sync_level); });
}

void Replay::run_in_strides(logical::Emulator& emulator, InstructionCount end, Activity activity,
                            const std::function<void(InstructionCount)>& run) {
  constexpr uint64_t stride = 4'000'000;
  if (std::exchange(activity_, activity) != activity) callbacks_.account(activity);
  while (process_.position() < end && !process_.has_ended()) {
    run(std::min(end, process_.position() + stride));
    if (!is_in_transaction_) journal_offset_ = process_.cursor().offset;
    if (process_.position() >= next_poll_) {  // A profile may stop the emulator too often to poll each time.
      next_poll_ = process_.position() + stride / 4;
      poll();
    }
    if (!emulator.interpreter().is_running()) return;
  }
}

bool Replay::run_and_roll_back(Threads threads, const std::function<void()>& simulate) {
  callbacks_.account(activity_ = Activity::detailed);
  if (threads == Threads::have_own_cores)
    lenient_ = std::make_unique<guest::LenientJournalReader>(callbacks_.read_journal, callbacks_.journal_size);
  process_.begin_transaction();
  is_in_transaction_ = true;
  bool has_diverged = false;
  try {
    simulate();
  } catch (const guest::LenientJournalReader::Diverged&) {
    has_diverged = true;
  }
  process_.roll_back();
  is_in_transaction_ = false;
  next_poll_ = process_.position();
  lenient_.reset();
  return !has_diverged;
}

/// A child cannot use the network. So the stretch first runs functionally here, which fetches its part of the journal.
std::string Replay::run_in_child(logical::Emulator& emulator, InstructionCount end,
                                 const std::function<std::string()>& simulate) {
  constexpr uint64_t past_a_cut = 2 * machine::max_window;
  run_and_roll_back(Threads::take_turns, [&] { emulator.run_functional(std::min(end + past_a_cut, params_.limit)); });
  return tdsim::run_in_child(
      [&] {
        is_in_child_ = true;
        return simulate();
      },
      [this] { poll(); });
}

}  // namespace tdsim::policy
