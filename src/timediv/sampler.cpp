#include "tdsim/timediv/sampler.hpp"

#include <algorithm>
#include <utility>

namespace tdsim::timediv {

uint64_t Course::instructions() const {
  uint64_t sum = 0;
  for (const Interval& part : measured) sum += part.length();
  return sum;
}

Replay::Replay(const Job& job, Supplies supplies)
    : job_(job),
      supplies_(std::move(supplies)),
      strict_(supplies_.read_journal),
      process_(job.command, *this, guest::Rewindable::yes) {}

guest::Answer Replay::perform(const guest::Request& request, guest::Bookmark& bookmark) {
  return lenient_ ? lenient_->perform(request, bookmark) : strict_.perform(request, bookmark);
}

void Replay::tend() { supplies_.tend(process_.position(), settled_); }

void Replay::run_functional(logical::FastGears& gears, InstructionCount end) {
  run_in_strides(gears, end, Activity::functional, [&](InstructionCount stop) { gears.run_functional(stop); });
}

void Replay::run_logical(logical::FastGears& gears, InstructionCount end, logical::Warmer& warmer) {
  run_in_strides(gears, end, Activity::logical, [&](InstructionCount stop) { gears.run_logical(stop, warmer); });
}

void Replay::run_in_strides(logical::FastGears& gears, InstructionCount end, Activity gear,
                            const std::function<void(InstructionCount)>& run) {
  constexpr uint64_t stride = 4'000'000;
  supplies_.book(gear);
  while (process_.position() < end && !process_.has_ended()) {
    run(std::min(end, process_.position() + stride));
    settled_ = process_.bookmark().offset;
    tend();
    if (!gears.interpreter().is_running()) return;
  }
}

bool Replay::try_out(Threads threads, const std::function<void()>& simulate) {
  supplies_.book(Activity::detailed);
  if (threads == Threads::are_spread)
    lenient_ = std::make_unique<guest::LenientJournalReader>(supplies_.read_journal, supplies_.journal_size);
  process_.begin_trial();
  bool has_strayed = false;
  try {
    simulate();
  } catch (const guest::LenientJournalReader::Strayed&) {
    has_strayed = true;
  }
  process_.end_trial();
  lenient_.reset();
  return !has_strayed;
}

}  // namespace tdsim::timediv
