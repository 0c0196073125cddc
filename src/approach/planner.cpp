#include "tdsim/approach/planner.hpp"

#include <algorithm>
#include <utility>

#include "tdsim/approach/tuning.hpp"

namespace tdsim::approach {

/// A run that goes on from a launch must have the run-up there that it would have had unbroken.
Planner::Planner(const job::Params& params, Roles roles, Send send)
    : roles_(std::move(roles)),
      send_(std::move(send)),
      duties_(roles_.warming().size()),
      reached_(params.warming_begin),
      kept_(reached_ > params.begin ? reached_ - std::min(max_run_up, reached_ - params.begin) : reached_) {
  for (const WarmingDuty& duty : roles_.warming()) unheard_.push_back(duty.rank);
}

void Planner::hear_from(cluster::Rank rank) { std::erase(unheard_, rank); }

/// The first piece is there even if it is empty, since it gives the warming ranks the tables to start from.
void Planner::plan(cluster::Rank owner, InstructionCount position, InstructionCount next) {
  while (pieces_ == 0 || reached_ < position) {
    InstructionCount end = position;
    if (const std::optional<PredictorChunks>& chunks = roles_.chunks())
      end = std::min(end, chunks->end_of(reached_) - (chunks->is_in_run_up(reached_) ? 0 : chunks->run_up));
    add_piece(owner, end, false);
  }
  add_piece(owner, next, true);
}

void Planner::add_piece(cluster::Rank owner, InstructionCount end, bool begins_at_launch) {
  const uint64_t run_up = roles_.filters() ? std::min(max_run_up, (end - reached_) / 8) : 0;
  if (pieces_ != 0) kept_ = reached_ - std::min(run_up, reached_ - kept_);
  send_(roles_.server_of(owner), GuestWanted{kept_, owner});
  send_(owner, Piece{pieces_, reached_, end, begins_at_launch, take_turns(begins_at_launch)});
  ++pieces_;
  reached_ = end;
}

/// A piece goes to the lane that has its chunk, and in a run-up also to the one that has the next.
std::vector<Turn> Planner::take_turns(bool begins_at_launch) {
  const std::optional<PredictorChunks>& chunks = roles_.chunks();
  const uint64_t own = chunks ? chunks->number_of(reached_) : 0;
  const uint64_t last = chunks && chunks->is_in_run_up(reached_) ? own + 1 : own;
  std::vector<Turn> turns;
  for (size_t index = 0; index < duties_.size(); ++index) {
    const WarmingDuty& duty = roles_.warming()[index];
    const uint64_t chunk = own % duty.lanes == duty.lane ? own : last;
    if (chunk % duty.lanes != duty.lane) continue;
    DutyProgress& progress = duties_[index];
    const bool is_new_chunk = std::exchange(progress.chunk, chunk) != chunk;
    turns.push_back({index, progress.turns++, duty.lanes > 1 && is_new_chunk, begins_at_launch && chunk == own});
  }
  return turns;
}

}  // namespace tdsim::approach
