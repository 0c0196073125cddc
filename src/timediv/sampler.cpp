#include "tdsim/timediv/sampler.hpp"

#include <algorithm>
#include <utility>

namespace tdsim::timediv {

uint64_t Course::instructions() const {
  uint64_t sum = 0;
  for (const Interval& part : measured) sum += part.length();
  return sum;
}

std::string Sampler::noted(const std::string& name, const std::function<std::string()>& make) {
  if (const std::string* found = find_note(name)) return *found;
  std::string bytes = make();
  note(name, bytes);
  return bytes;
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

void Replay::run_logical(logical::FastGears& gears, InstructionCount end, logical::Warmer& warmer,
                         logical::Upkeep upkeep) {
  run_in_strides(gears, end, Activity::logical,
                 [&](InstructionCount stop) { gears.run_logical(stop, warmer, upkeep); });
}

void Replay::run_in_strides(logical::FastGears& gears, InstructionCount end, Activity gear,
                            const std::function<void(InstructionCount)>& run) {
  constexpr uint64_t stride = 4'000'000;
  if (std::exchange(activity_, gear) != gear) supplies_.book(gear);
  while (process_.position() < end && !process_.has_ended()) {
    run(std::min(end, process_.position() + stride));
    settled_ = process_.bookmark().offset;
    if (process_.position() >= next_tending_) {  // A profile stops the gear far more often than this is worth.
      next_tending_ = process_.position() + stride / 4;
      tend();
    }
    if (!gears.interpreter().is_running()) return;
  }
}

bool Replay::try_out(Threads threads, const std::function<void()>& simulate) {
  supplies_.book(activity_ = Activity::detailed);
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
