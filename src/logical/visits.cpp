#include "tdsim/logical/visits.hpp"

#include <algorithm>
#include <utility>

#include "tdsim/support/error.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::logical {

Visits::Visits(CodeRegion region, const guest::Process& process, Places& places)
    : region_(std::move(region)), process_(&process), places_(&places) {
  places.add(region_.entry);
  for (const Address place : region_.clones) places.add(place);
  for (const Address place : region_.exits) places.add(place);
  for (const Address place : region_.returns) places.add(place);
}

bool Visits::arrive(const isa::Hart& hart) {
  Frames& frames = threads_[process_->thread_id()];
  const bool has_left = leave(frames, hart);
  const bool has_entered = region_.begins_at(hart.pc) && enter(frames, hart);
  if (!frames.empty() && std::ranges::count(region_.returns, hart.pc) != 0) {
    const Address target(hart.registers[isa::ra]);
    if (std::ranges::none_of(region_.code, [target](const guest::Range& range) { return range.holds(target); }))
      expect_return(frames.back(), hart);
  }
  return has_left || has_entered;
}

void Visits::leave_kernel(const isa::Hart& hart) { note_edge(!threads_[process_->thread_id()].empty(), hart.executed); }

uint64_t Visits::begun_before(InstructionCount position) const {
  return static_cast<uint64_t>(std::ranges::lower_bound(beginnings_, position) - beginnings_.begin());
}

bool Visits::leaves(const Frames& frames, const isa::Hart& hart) const {
  if (frames.empty()) return false;
  const Frame& frame = frames.back();
  if (region_.is_function()) return hart.pc == frame.returns_to && hart.registers[isa::sp] >= frame.stack;
  return hart.pc == frame.returns_to || std::ranges::count(region_.exits, hart.pc) != 0;
}

bool Visits::leave(Frames& frames, const isa::Hart& hart) {
  if (!leaves(frames, hart)) return false;
  frames.pop_back();
  if (!frames.empty()) return false;
  ++ended_;
  note_edge(false, hart.executed);
  return true;
}

/// The entry may also be the head of a loop, or be reached by recursion.
bool Visits::enter(Frames& frames, const isa::Hart& hart) {
  const uint64_t stack = hart.registers[isa::sp];
  if (!frames.empty() && stack < frames.back().stack) {
    if (!region_.is_function()) frames.push_back({stack});
    return false;
  }
  if (!frames.empty()) {
    const bool has_same_caller = !region_.is_function() || Address(hart.registers[isa::ra]) == frames[0].returns_to;
    if (stack == frames.back().stack && has_same_caller) return false;
    // A longjmp or an exception has left the last visit unseen.
    ++ended_;
    note_edge(false, hart.executed);
  }
  beginnings_.push_back(hart.executed);
  if (begun() > most)
    throw Error("the region is visited more than {} times; choose one around it, such as its caller",
                format_grouped(most));
  frames = {{stack}};
  if (region_.is_function()) expect_return(frames.back(), hart);
  note_edge(true, hart.executed);
  return true;
}

void Visits::expect_return(Frame& frame, const isa::Hart& hart) {
  frame.returns_to = Address(hart.registers[isa::ra]);
  places_->add_landing(frame.returns_to);
}

void Visits::note_edge(bool is_inside_now, InstructionCount position) {
  if (is_inside_now != is_inside()) edges_.push_back(position);
}

}  // namespace tdsim::logical
