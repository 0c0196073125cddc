#include "timeline.hpp"

#include <algorithm>

namespace tdsim::timediv {

void Timeline::mark() {
  if (marks_.empty() || marks_.back().position() < process_.position()) marks_.push_back(process_.remember());
}

void Timeline::visit(InstructionCount position) {
  const auto later = std::ranges::upper_bound(marks_, position, {}, &guest::Process::Moment::position);
  process_.revisit(marks_.at(static_cast<size_t>(later - marks_.begin() - 1)));
  interpreter_.run_until(position);
}

void Timeline::forget_before(InstructionCount position) {
  if (marks_.size() < 2 || marks_[1].position() > position) return;
  while (marks_.size() > 1 && marks_[1].position() <= position) marks_.pop_front();
  process_.forget_before(marks_.front());
}

void Timeline::forget_all() {
  marks_.clear();
  process_.forget_all();
}

}  // namespace tdsim::timediv
