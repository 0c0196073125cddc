// Rank 0's second job: it hands out intervals, serves the journal, and adds up what has been verified.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "dispatcher.hpp"
#include "journal_server.hpp"
#include "post.hpp"

namespace tdsim::timediv {

class Coordinator {
 public:
  Coordinator(const Job& job, Policy& policy, Post& post, JournalStore& journal);

  void handle(Letter letter);
  const JournalStore& journal() const { return journal_.store(); }

  // From the scout.
  void scouted_to(InstructionCount position);
  void scouted_all(InstructionCount length, const std::optional<guest::Ending>& ending);

  /// Waits for every rank's farewell. Throws Error if any failed, and Interrupted.
  Result conclude();
  /// With several cores, the tables at the end.
  const State& last_state() const { return last_state_; }

 private:
  void collect(const Verified& verified);
  void count_rework(const Verified& verified);
  void stop_if_done();
  void stop(Stop order = {});
  void note(LatestState state);
  void keep(const StateChange& state) const;

  const Job& job_;
  Policy& policy_;
  Post& post_;
  JournalServer journal_;
  Outlook outlook_;
  Dispatcher dispatcher_;

  /// Reports from different ranks may overtake each other.
  std::map<InstructionCount, Verified> early_reports_;
  InstructionCount verified_to_;
  bool interval_has_failed_ = false;
  bool run_is_verified_ = false;

  bool has_stopped_ = false;
  bool is_interrupted_ = false;
  std::optional<LatestState> latest_;  ///< For an interruption.
  int farewells_ = 0;
  std::optional<std::string> failure_;
  Result result_;
  State last_state_;
};

}  // namespace tdsim::timediv
