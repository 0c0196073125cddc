#include "tdsim/approach/planner.hpp"

#include <algorithm>
#include <utility>

#include "tdsim/approach/tuning.hpp"

namespace tdsim::approach {

void Planner::hear_from(cluster::Rank rank) {
  if (std::ranges::count(roles_.warming(), rank, &WarmingDuty::rank) != 0 && std::ranges::count(ready_, rank) == 0)
    ready_.push_back(rank);
}

/// The first piece is there even if it is empty, since it gives the warming ranks the tables to start from.
void Planner::plan(cluster::Rank owner, InstructionCount position, InstructionCount next) {
  if (pieces_ == 0 || reached_ < position) add_piece(owner, position, false);
  add_piece(owner, next, true);
}

void Planner::add_piece(cluster::Rank owner, InstructionCount end, bool begins_at_launch) {
  const uint64_t run_up = roles_.filters() ? std::min(max_run_up, (end - reached_) / 8) : 0;
  kept_ = reached_ - std::min(run_up, reached_ - kept_);
  send_(roles_.server_of(owner), GuestWanted{kept_, owner});
  send_(owner, Piece{pieces_++, std::exchange(reached_, end), end, begins_at_launch});
}

}  // namespace tdsim::approach
