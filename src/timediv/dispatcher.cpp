#include "dispatcher.hpp"

#include <iterator>
#include <utility>

namespace tdsim::timediv {

void Dispatcher::assign_work(cluster::Rank rank) {
  fill_reserve();
  if (rank == pathfinder_rank) {
    if (const auto entry = cut_interval()) assign(*entry, rank);
  } else if (!reserve_.empty()) {
    assign(reserve_.front(), rank);
    reserve_.pop_front();
    fill_reserve();
  }
}

std::optional<Dispatcher::Entries::iterator> Dispatcher::cut_interval() {
  const std::optional<Interval> interval = policy_.next_interval(outlook_);
  if (!interval) return std::nullopt;
  return entries_.emplace_hint(entries_.end(), interval->begin, Entry{*interval});
}

/// The reserve must last the others while the pathfinder simulates an interval of its own.
void Dispatcher::fill_reserve() {
  const auto others = static_cast<size_t>(post_.ranks() - 1);
  while (reserve_.size() <= others + others / 4) {
    const auto entry = cut_interval();
    if (!entry) return;
    reserve_.push_back(*entry);
    post_.send(pathfinder_rank, Assignment{(*entry)->second.interval, Task::prepare});
  }
}

void Dispatcher::assign(Entries::iterator entry, cluster::Rank rank) {
  auto& [interval, owner, guess] = entry->second;
  owner = rank;
  post_.send(rank, Assignment{interval, Task::simulate});
  if (guess) post_.send(rank, std::move(*std::exchange(guess, std::nullopt)));
  if (entry != entries_.begin()) introduce(std::prev(entry)->second, entry->second);
  if (std::next(entry) != entries_.end()) introduce(entry->second, std::next(entry)->second);
}

void Dispatcher::introduce(const Entry& earlier, const Entry& later) {
  if (earlier.owner && later.owner) post_.send(*earlier.owner, Successor{later.interval.begin, *later.owner});
}

void Dispatcher::pass_on(Guess guess) {
  Entry& entry = entries_.at(guess.boundary);
  if (entry.owner) {
    post_.send(*entry.owner, std::move(guess));
  } else {
    entry.guess = std::move(guess);
  }
}

void Dispatcher::forget_before(InstructionCount boundary) {
  // The last to be verified may not yet have met its successor.
  while (!entries_.empty() && entries_.begin()->second.interval.end < boundary) entries_.erase(entries_.begin());
}

}  // namespace tdsim::timediv
