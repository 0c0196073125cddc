// The patched guest runs twice: functionally, to learn where its visits are, and then logically, with those in detail.
#include <algorithm>
#include <utility>

#include "order.hpp"
#include "tdsim/core/core.hpp"
#include "tdsim/machine/settings.hpp"

namespace tdsim::substitute {
namespace {

guest::Patch patch_in(const Order& order) { return order.variant ? order.variant->patch : guest::Patch(); }

/// Empty if the guest does not come through.
std::vector<InstructionCount> find_edges(const Order& order, const std::function<void()>& tend, Findings& findings) {
  Understudy understudy(order, patch_in(order), tend);
  guest::Process& process = understudy.process();
  logical::VisitWatcher watcher(order.variant ? order.variant->region : order.original, process, order.group.visits);
  logical::FastGears gears(process, order.engine, {&watcher});
  const Group& group = order.group;
  understudy.run(gears, group.end + 2 * (group.end - group.checkpoint) + patience_for(group.instructions));
  const std::optional<guest::Ending>& ending = process.ending();
  if (!ending && !watcher.is_done()) {
    findings.fail("the program does not come through its visits");
    return {};
  }
  if (ending && !ending->cause.empty() && watcher.visits.begun() < group.visits) {
    findings.fail("the program is killed by " + ending->cause);
    return {};
  }
  watcher.visits.conclude(process.position());
  findings.visits = watcher.visits.begun();
  return watcher.visits.edges();
}

class Timer {
 public:
  Timer(const Order& order, const std::vector<InstructionCount>& edges, const std::function<void()>& tend)
      : order_(order),
        edges_(edges),
        tend_(tend),
        machine_(machine::from_toml(order.machine, "rank 0's machine", tables::catalog())),
        understudy_(order, patch_in(order), tend),
        process_(understudy_.process()),
        gears_(process_, order.engine),
        tables_(machine_),
        warmer_(tables_),
        core_(core::make_core(machine_, process_, tables_, {.limit = edges.back(), .region_edges = edges})) {
    order.checkpoint.departure.tables.whole().copy_tables_to(tables_);
    warmer_.history() = order.checkpoint.departure.history;
  }

  void run(Findings& findings) {
    // An instruction has committed once the core has executed so many more.
    const uint64_t tail = machine_.core.rob + machine_.core.fetch_queue;
    machine::Counters all;
    for (size_t edge = 0; edge < edges_.size(); edge += 2) {
      const InstructionCount begin = edges_[edge];
      const InstructionCount last_end = edge == 0 ? process_.position() : edges_[edge - 1];
      const uint64_t overlap = overlap_after(begin - last_end);
      if (edge != 0 && begin - last_end > tail + 2 * overlap) {
        all += simulate_to(last_end + tail);
        warmer_.history() = core_->stop();
        start_core_at(begin - overlap);
      }
      if (edge == 0) start_core_at(begin - std::min(overlap, begin - last_end));
      all += simulate_to(begin);
      const machine::Counters visit = simulate_to(edges_[edge + 1]);
      all += visit;
      findings.counters += visit;
      instructions_ += edges_[edge + 1] - begin;
    }
    findings.counters["cycles"] = all["region.cycles"];
    findings.counters["instructions"] = instructions_;
    findings.detailed_instructions = all["instructions"];
  }

 private:
  /// Enough to fill the window, and more where that costs little.
  uint64_t overlap_after(uint64_t gap) const {
    const uint64_t least = 128 + 2 * machine_.core.rob;
    return order_.overlap.value_or(std::clamp(gap / 200, least, least + 4000));
  }

  /// The logical gear leaves store sets alone, so what the last visit taught them holds until their time is up.
  void start_core_at(InstructionCount position) {
    const uint64_t period = machine_.store_sets.period;
    std::vector<uint64_t> sets;
    if (tables_.store_sets && period != 0 && process_.position().value() / period == position.value() / period)
      sets.assign(tables_.store_sets->state().begin(), tables_.store_sets->state().end());
    understudy_.run(gears_, position, &warmer_);
    core_->start(warmer_.history());
    if (!sets.empty()) std::ranges::copy(sets, tables_.store_sets->state().begin());
  }

  machine::Counters simulate_to(InstructionCount boundary) {
    constexpr uint64_t stride = 200'000;
    machine::Counters counters;
    while (process_.position() + stride < boundary && !core_->has_finished()) {
      counters += core_->run_until(process_.position() + stride, false);
      tend_();
    }
    return counters += core_->run_until(boundary, false);
  }

  const Order& order_;
  const std::vector<InstructionCount>& edges_;
  const std::function<void()>& tend_;
  machine::Machine machine_;
  Understudy understudy_;
  guest::Process& process_;
  logical::FastGears gears_;
  tables::Tables tables_;
  logical::Warmer warmer_;
  std::unique_ptr<core::Core> core_;
  uint64_t instructions_ = 0;
};

}  // namespace

void measure(const Order& order, const std::function<void()>& tend, Findings& findings) {
  const std::vector<InstructionCount> edges = find_edges(order, tend, findings);
  if (!edges.empty()) std::make_unique<Timer>(order, edges, tend)->run(findings);
}

}  // namespace tdsim::substitute
