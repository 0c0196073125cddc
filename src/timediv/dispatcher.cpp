#include "tdsim/timediv/dispatcher.hpp"

#include <iterator>
#include <utility>

namespace tdsim::timediv {

Dispatcher::Dispatcher(const job::Params& params, const cluster::Hosts& hosts, IntervalChooser& intervals,
                       const SchedulingState& state, Send send)
    : params_(params), intervals_(intervals), state_(state), send_(std::move(send)), warming_(params, state.ranks) {
  if (!approach::shares_guest(params.options, hosts)) return;
  planner_.emplace(params, approach::Roles(params, hosts),
                   [this](cluster::Rank to, const approach::Planner::Message& message) {
                     std::visit([&](const auto& content) { send_(to, content); }, message);
                   });
}

/// A rank asks only once it has made all the guesses that it was assigned. So a lone warming rank that asks is far
/// enough ahead to simulate the next interval that it comes to. Several warming ranks have no time for that.
void Dispatcher::assign_work(cluster::Rank rank) {
  if (planner_) return assign_with_launch(rank);
  fill_reserve();
  if (!warming_.includes(rank)) {
    if (reserve_.empty()) return idle_.push_back(rank);
    assign(reserve_.front(), rank, {reserve_.front()->second.interval});
    reserve_.pop_front();
    fill_reserve();
  } else if (const auto entry = warming_.count() == 1 ? add_interval() : std::nullopt) {
    Assignment assignment = warming_.duties_for((*entry)->second.interval).front().assignment;
    assignment.simulates = true;
    assign(*entry, rank, assignment);
  } else if (warming_.count() == 1) {
    idle_.push_back(rank);
  }
}

void Dispatcher::assign_with_launch(cluster::Rank rank) {
  const bool was_ready = planner_->is_ready();
  planner_->hear_from(rank);
  if (!was_ready && planner_->is_ready()) assign_to_idle();
  if (!planner_->roles().simulates(rank)) return;
  const auto entry = planner_->is_ready() ? add_interval() : std::nullopt;
  if (!entry) return idle_.push_back(rank);
  const Interval interval = (*entry)->second.interval;
  assign(*entry, rank, {interval});
  const bool is_last = state_.length_is_final && !state_.may_pause && interval.end >= state_.known_length;
  planner_->plan(rank, params_.launch_for(interval.begin), params_.launch_for(is_last ? interval.begin : interval.end));
}

void Dispatcher::assign_to_idle() {
  if (!planner_) fill_reserve();
  for (const cluster::Rank rank : std::exchange(idle_, {})) assign_work(rank);
}

std::optional<Dispatcher::Entries::iterator> Dispatcher::add_interval() {
  const std::optional<Interval> interval = intervals_.next(state_);
  if (!interval) return std::nullopt;
  return entries_.emplace_hint(entries_.end(), interval->begin, Entry{*interval});
}

/// The reserve must last the other ranks for a phase and a bit, which is how long a lone warming rank takes to simulate
/// an interval of its own.
bool Dispatcher::has_enough_in_reserve() const {
  const auto others = static_cast<size_t>(state_.ranks - 1);
  const size_t phase = others + others / 4;
  return reserve_.size() > phase && reserve_.back()->first - reserve_[phase]->first >= warming_.lead();
}

void Dispatcher::fill_reserve() {
  while (!has_enough_in_reserve()) {
    const auto entry = add_interval();
    if (!entry) return;
    reserve_.push_back(*entry);
    for (const auto& [rank, assignment] : warming_.duties_for((*entry)->second.interval)) send_(rank, assignment);
  }
}

void Dispatcher::assign(Entries::iterator entry, cluster::Rank rank, Assignment assignment) {
  entry->second.owner = rank;
  assignment.reports_state = !next_resume_point_ && wants_state();
  if (assignment.reports_state) next_resume_point_ = assignment.interval.end;
  if (assignment.interval.end == pause_) {
    assignment.reports_state = true;
    send_(rank, Successor{pause_, Successor::none});
  }
  if (start_after_pause_ && start_after_pause_->boundary == assignment.interval.begin)
    send_(rank, *std::exchange(start_after_pause_, std::nullopt));
  send_(rank, assignment);
  for (Guess& guess : std::exchange(entry->second.guesses, {})) send_(rank, std::move(guess));
  if (entry != entries_.begin()) name_successor(std::prev(entry)->second, entry->second);
  if (std::next(entry) != entries_.end()) name_successor(entry->second, std::next(entry)->second);
}

void Dispatcher::name_successor(const Entry& earlier, const Entry& later) {
  if (earlier.owner && later.owner && earlier.interval.end == later.interval.begin)
    send_(*earlier.owner, Successor{later.interval.begin, *later.owner});
}

void Dispatcher::pass_on(Guess guess) {
  Entry& entry = entries_.at(guess.boundary);
  if (entry.owner) {
    send_(*entry.owner, std::move(guess));
  } else {
    entry.guesses.push_back(std::move(guess));
  }
}

void Dispatcher::forget_before(InstructionCount boundary) {
  if (next_resume_point_ && *next_resume_point_ <= boundary) next_resume_point_.reset();
  // The last interval to be verified stays, since its owner may not yet have been told its successor.
  while (!entries_.empty() && entries_.begin()->second.interval.end < boundary) entries_.erase(entries_.begin());
}

std::optional<cluster::Rank> Dispatcher::owner_of(InstructionCount position) const {
  const auto later = entries_.upper_bound(position);
  if (later == entries_.begin() || std::prev(later)->second.interval.end <= position) return std::nullopt;
  return std::prev(later)->second.owner;
}

}  // namespace tdsim::timediv
