#include "dispatcher.hpp"

#include <iterator>
#include <utility>

namespace tdsim::timediv {

/// A lone pathfinder that asks is far enough ahead to simulate the next interval that it comes to.
void Dispatcher::assign_work(cluster::Rank rank) {
  fill_reserve();
  if (!pathfinders_.includes(rank)) {
    if (reserve_.empty()) return idle_.push_back(rank);
    assign(reserve_.front(), rank, {reserve_.front()->second.interval});
    reserve_.pop_front();
    fill_reserve();
  } else if (const auto entry = pathfinders_.count() == 1 ? cut_interval() : std::nullopt) {
    Assignment assignment = pathfinders_.tasks_for((*entry)->second.interval).front().assignment;
    assignment.simulates = true;
    assign(*entry, rank, assignment);
  } else if (pathfinders_.count() == 1) {
    idle_.push_back(rank);
  }
}

void Dispatcher::assign_to_idle() {
  fill_reserve();
  for (const cluster::Rank rank : std::exchange(idle_, {})) assign_work(rank);
}

std::optional<Dispatcher::Entries::iterator> Dispatcher::cut_interval() {
  const std::optional<Interval> interval = policy_.next_interval(outlook_);
  if (!interval) return std::nullopt;
  return entries_.emplace_hint(entries_.end(), interval->begin, Entry{*interval});
}

/// The reserve must last the others while a lone pathfinder simulates an interval of its own.
bool Dispatcher::has_enough_in_reserve() const {
  const auto others = static_cast<size_t>(outlook_.ranks - 1);
  const size_t phase = others + others / 4;
  return reserve_.size() > phase && reserve_.back()->first - reserve_[phase]->first >= pathfinders_.lead();
}

void Dispatcher::fill_reserve() {
  while (!has_enough_in_reserve()) {
    const auto entry = cut_interval();
    if (!entry) return;
    reserve_.push_back(*entry);
    for (const auto& [rank, assignment] : pathfinders_.tasks_for((*entry)->second.interval)) send_(rank, assignment);
  }
}

void Dispatcher::assign(Entries::iterator entry, cluster::Rank rank, Assignment assignment) {
  entry->second.owner = rank;
  assignment.reports_state = !next_milestone_ && job_.wants_milestone();
  if (assignment.reports_state) next_milestone_ = assignment.interval.end;
  if (assignment.interval.end == pause_) {
    assignment.reports_state = true;
    send_(rank, Successor{pause_, Successor::none});
  }
  if (truth_ && truth_->boundary == assignment.interval.begin) send_(rank, *std::exchange(truth_, std::nullopt));
  send_(rank, assignment);
  for (Guess& guess : std::exchange(entry->second.guesses, {})) send_(rank, std::move(guess));
  if (entry != entries_.begin()) introduce(std::prev(entry)->second, entry->second);
  if (std::next(entry) != entries_.end()) introduce(entry->second, std::next(entry)->second);
}

void Dispatcher::introduce(const Entry& earlier, const Entry& later) {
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
  if (next_milestone_ && *next_milestone_ <= boundary) next_milestone_.reset();
  // The last to be verified may not yet have met its successor.
  while (!entries_.empty() && entries_.begin()->second.interval.end < boundary) entries_.erase(entries_.begin());
}

}  // namespace tdsim::timediv
