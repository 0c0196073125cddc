// The program's first run, on rank 0 and in the functional gear, while the other ranks start on their intervals.
//
// It alone touches the host, and journals the answers ahead of every other run, so no rank waits for a round trip. It
// also learns the program's length, so that the last intervals can be even.
#pragma once

#include <cstdint>

#include "coordinator.hpp"
#include "inbox.hpp"
#include "tdsim/guest/journal.hpp"

namespace tdsim::timediv {

/// How far a fast gear runs between two looks at the inbox: a fraction of a millisecond.
inline constexpr uint64_t fast_stride = 500'000;

class Scout {
 public:
  Scout(const Job& job, JournalStore& journal);
  Scout(const Scout&) = delete;
  Scout& operator=(const Scout&) = delete;
  ~Scout() = default;

  void run(Coordinator& coordinator, Inbox& inbox);
  /// Where it has stopped. It may go on from there, with no journal.
  guest::Process& process() { return process_; }
  guest::Atlas atlas() { return job_.atlas_of(process_, *host_); }

 private:
  const Job& job_;
  bool is_scouting_ = true;
  std::unique_ptr<guest::Host> host_;
  guest::JournalWriter writer_;
  guest::Process process_;
};

}  // namespace tdsim::timediv
