// Rank 0's second job: it hands out intervals, serves the journal, and adds up what has been verified.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>

#include "dispatcher.hpp"
#include "journal_server.hpp"
#include "post.hpp"

namespace tdsim::timediv {

class Inbox;

class Coordinator {
 public:
  Coordinator(const Job& job, Policy& policy, Post& post, JournalStore& journal);

  void handle(Letter letter);
  const JournalStore& journal() const { return journal_.store(); }

  // From the scout.
  void scouted_to(InstructionCount position);
  void scouted_all(InstructionCount length, const std::optional<guest::Ending>& ending);

  // For a run that is divided only between readings of the guest's clock. The policy then collects nothing, and what is
  // counted, in a result or a milestone, is only of the stretch since the last pause.

  /// `go_on` is called once all is verified up to a pause. It must end with `go_on_from` and more scouting, or
  /// `finish`.
  void allow_pauses(std::function<void(Inbox&)> go_on);
  void scouted_to_pause(InstructionCount position);
  bool has_paused() const { return verified_to_ == pause_ && !has_stopped_; }
  /// The stretch that has been verified, with the state at its end.
  Verified take_stretch();
  void go_on_from(InstructionCount boundary, StateChange state);
  void finish() { stop(); }
  std::function<void(Inbox&)> on_pause;

  /// Waits for every rank's farewell. Throws Error if any failed, and Interrupted.
  Result conclude();
  /// With several cores, the tables at the end.
  const State& last_state() const { return last_state_; }

 private:
  void collect(const Verified& verified);
  void count_rework(const Verified& verified);
  machine::Counters counted() const { return outlook_.may_pause ? result_.counters : policy_.result(); }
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
  std::optional<InstructionCount> pause_;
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
