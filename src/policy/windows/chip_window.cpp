// A window with threads on several cores. Its edges are visits to a place, or else counts of the instructions that do
// work, since the timeline has next to no spinning in it.
#include <algorithm>

#include "spin_watch.hpp"
#include "tdsim/core/chip.hpp"
#include "windows/window.hpp"

namespace tdsim::policy {
namespace {

/// About as much of each wait as the timeline has.
constexpr uint64_t counted_laps = 800;

class ChipWindow final : public core::Follower {
 public:
  ChipWindow(timediv::Replay& replay, tables::Tables& tables, const Window& window)
      : replay_(replay),
        process_(replay.process()),
        window_(window),
        watches_(replay.job().machine.core.count),
        next_edge_(window.visits ? window.visits->before : window.span.begin - window.launch),
        chip_(replay.job().machine, process_, tables, {}, this) {}

  Reading read() {
    if (next_edge_ == 0) pass_edge();
    chip_.run_until(InstructionCount::never(), [this](InstructionCount) { replay_.tend(); });
    if (edges_.size() == 1) pass_edge();
    if (edges_.empty()) return {.simulated = executed_};
    return {.detailed = {edges_[1] - edges_[0]}, .simulated = executed_};
  }

 private:
  bool follow(guest::Cpu cpu, Address pc, const isa::Instruction& /*instruction*/, Cycle /*now*/) override {
    ++executed_;
    const isa::Hart& hart = process_.hart(cpu);
    if (const std::optional<Visits>& visits = window_.visits) {
      if (hart.registers[isa::tp] != visits->thread || std::ranges::count(visits->places, hart.pc) == 0) return false;
    } else {
      SpinWatch& watch = watches_[cpu];
      watch.follow(pc, hart, process_.memory());
      if (watch.is_spinning() && watch.laps() > counted_laps) return false;
    }
    if (++progress_ == next_edge_ && edges_.size() < 2) pass_edge();
    return false;
  }

  void follow_trap(guest::Cpu /*cpu*/, Address /*pc*/, Cycle /*now*/) override {}

  void pass_edge() {
    machine::Counters& counters = edges_.emplace_back();
    for (guest::Cpu cpu = 0; cpu < watches_.size(); ++cpu) counters += chip_.counters_of(cpu);
    counters["cycles"] = chip_.now().value();
    next_edge_ += window_.visits ? 1 : window_.span.length();
    if (edges_.size() == 2) chip_.abandon();
  }

  timediv::Replay& replay_;
  guest::Process& process_;
  const Window& window_;
  std::vector<SpinWatch> watches_;
  uint64_t executed_ = 0;
  uint64_t progress_ = 0;
  uint64_t next_edge_;
  std::vector<machine::Counters> edges_;
  core::Chip chip_;
};

}  // namespace

Reading read_on_chip(timediv::Replay& replay, tables::Tables& tables, const Window& window) {
  return ChipWindow(replay, tables, window).read();
}

}  // namespace tdsim::policy
