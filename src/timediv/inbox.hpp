// What a worker has been told and not yet acted on. Receiving only files things here, so it is safe at any moment, even
// in the middle of a system call that waits for the journal.
#pragma once

#include <algorithm>
#include <cstddef>
#include <deque>
#include <map>
#include <span>

#include "coordinator.hpp"
#include "journal_copy.hpp"
#include "post.hpp"

namespace tdsim::timediv {

/// Thrown from wherever a worker is when the coordinator stops the run.
struct Stopped {};

/// What the predecessor has said so far of the state at a boundary.
struct Start {
  State state;
  bool verified = false;
  bool is_news = false;
};

class Inbox {
 public:
  /// On rank 0, letters for the coordinator go straight to it.
  Inbox(Post& post, Coordinator* coordinator) : post_(post), coordinator_(coordinator) {}

  /// Takes all that has arrived.
  void poll();
  /// The same, once something has.
  void wait();
  uint64_t letters_taken() const { return letters_taken_; }

  /// Waits for the bytes if it must.
  void read_journal(uint64_t offset, std::span<std::byte> bytes);
  void forget_journal_before(uint64_t offset) { journal_.forget_before(offset); }
  /// What has been read and is still kept.
  size_t journal_footprint() const { return journal_read_ - std::min(journal_read_, journal_.begin()); }

  std::deque<Assignment> assignments;
  // By boundary.
  std::map<InstructionCount, StateChange> guesses;
  std::map<InstructionCount, cluster::Rank> successors;
  std::map<InstructionCount, Start> starts;

 private:
  void take(Letter letter);

  Post& post_;
  Coordinator* coordinator_;
  uint64_t letters_taken_ = 0;
  JournalCopy journal_;
  uint64_t journal_read_ = 0;
  uint64_t journal_credited_ = 0;
};

}  // namespace tdsim::timediv
