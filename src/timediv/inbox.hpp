// What a worker has been told and not yet acted on. Receiving only files things here, so it is safe at any moment, even
// in the middle of a system call that waits for the journal.
#pragma once

#include <cstddef>
#include <deque>
#include <map>
#include <span>

#include "coordinator.hpp"
#include "journal_copy.hpp"
#include "post.hpp"
#include "tdsim/guest/internal/cycle_clock.hpp"

namespace tdsim::timediv {

/// Thrown from wherever a worker is when the coordinator stops the run.
struct Stopped {
  Stop order;
};

/// What the predecessor has said so far of the state at a boundary.
struct Start {
  State state;
  bool verified = false;
  bool is_news = false;
};

class Inbox {
 public:
  /// On rank 0, letters for the coordinator go straight to it.
  Inbox(Post& post, Coordinator* coordinator, const Interruption* interruption)
      : post_(post), coordinator_(coordinator), interruption_(interruption), journal_(post) {}

  /// Takes all that has arrived.
  void poll();
  /// The same, once something has. On rank 0, this is also where a run that has paused goes on.
  void wait();
  uint64_t letters_taken() const { return letters_taken_; }

  /// Waits for the bytes if it must.
  void read_journal(uint64_t offset, std::span<std::byte> bytes);
  void forget_journal_before(uint64_t offset) { journal_.forget_before(offset); }
  size_t journal_footprint() const { return journal_.footprint(); }

  std::deque<Assignment> assignments;
  guest::CycleClock clock;
  // By boundary.
  std::multimap<InstructionCount, Guess> guesses;
  std::map<InstructionCount, cluster::Rank> successors;
  std::map<InstructionCount, Start> starts;

 private:
  void take(Letter letter);

  Post& post_;
  Coordinator* coordinator_;
  const Interruption* interruption_;  ///< Null once it has been reported.
  uint64_t letters_taken_ = 0;
  JournalCopy journal_;
};

}  // namespace tdsim::timediv
