// What a rank does with its share of the windows. It runs the baseline, and at each window's launch it simulates the
// window on copies of the tables and then rolls the guest back.
#include <algorithm>
#include <deque>
#include <map>
#include <ranges>
#include <utility>

#include "sampled/windows.hpp"
#include "tdsim/core/core.hpp"
#include "tdsim/policy/cycle_model.hpp"
#include "tdsim/policy/units.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/plain_archive.hpp"

namespace tdsim::run {
namespace {

class WindowRunner {
 public:
  WindowRunner(policy::Replay& replay, const WindowShare& share)
      : replay_(replay),
        params_(replay.params()),
        process_(replay.process()),
        share_(share),
        warmed_(share.request.warmed.begin()),
        blocks_(process_.memory()),
        emulator_(process_, params_.options.engine, {.blocks = share.request.blocks.empty() ? nullptr : &blocks_}),
        tables_(params_.machine),
        warmer_(tables_),
        forks_(tables::hidden_state_in(params_.machine).has_value()),
        copies_(forks_ ? nullptr : std::make_unique<tables::Tables>(params_.machine)),
        core_(core::make_core(params_.machine, process_, forks_ ? tables_ : *copies_, {.limit = params_.limit})) {
    warmer_.history() = params_.start.restore(tables_);
  }

  void run() {
    for (const PartShare& part : share_.parts) {
      if (part.run_up_from) run_ups_.push_back({*part.run_up_from, part.stretch.begin});
    }
    for (const PartShare& part : share_.parts) {
      begin(part);
      measure_all(part);
      if (part.profiles || part.reports_state) advance_to(part.stretch.end);
      if (!part.profiles) counts_.totals = {};
      PartResults results{std::exchange(measurements_, {}), counts_.totals, std::move(counts_.serial_cpis)};
      if (part.reports_state) results.state = state();
      replay_.report(to_bytes(std::pair(part.number, std::move(results))));
    }
  }

 private:
  /// What the baseline has counted in the present part.
  struct PartCounts {
    machine::Counters totals;
    std::vector<float> serial_cpis;
    uint64_t next_cell = 0;
    machine::Counters in_cell;
  };

  BaselineState state() {
    return {process_.position(), core::StateDelta::between({}, core::State::of(tables_)), warmer_.history()};
  }
  void restore(const BaselineState& state) {
    state.tables.whole().copy_tables_to(tables_);
    warmer_.history() = state.history;
  }

  void begin(const PartShare& part) {
    const InstructionCount position = part.stretch.begin;
    counts_.next_cell = cells_.size();
    if (forks_ || !(part.start || part.run_up_from)) advance_to(position);
    // The run-up for a later part may lie in this rank's own parts before that.
    for (; !run_ups_.empty() && run_ups_.front().begin <= position; run_ups_.pop_front()) {
      const job::Interval run_up = run_ups_.front();
      replay_.run_functional(emulator_, run_up.begin);
      const auto warm = [&] {
        restore(cold_);
        warmer_.forget_latest_fetch();
        advance_to(run_up.end);
        run_up_states_[run_up.end] = state();
      };
      run_up.end == position ? warm() : look_ahead(warm);
    }
    replay_.run_functional(emulator_, position);
    if (part.run_up_from) restore(run_up_states_.extract(position).mapped());
    if (part.start && !forks_) restore(*part.start);
    if (part.begins_at_cut) warmer_.forget_latest_fetch();
    counts_ = {.next_cell = !part.profiles ? cells_.size() : part.number == 0 ? 0 : first_cell_from(position)};
  }

  uint64_t first_cell_from(InstructionCount position) const {
    const uint64_t cell = cells_.index_of(position);
    return cells_[cell].end <= position ? cell + 1 : cell;
  }

  /// Lets `run` take the baseline on from a cut, and then undoes that.
  void look_ahead(const std::function<void()>& run) {
    const BaselineState before = state();
    const PartCounts counts = counts_;
    replay_.run_and_roll_back(policy::Replay::Threads::take_turns, run);
    restore(before);
    counts_ = counts;
  }

  /// What the baseline has counted up to some position.
  struct BaselineCounts {
    machine::Counters counters;
    std::vector<uint64_t> in_blocks;
  };

  static void add_piece(const BaselineCounts& from, const BaselineCounts& to, policy::Measurement& measurement) {
    measurement.logical.push_back(to.counters - from.counters);
    std::vector<uint64_t>& in_blocks = measurement.in_blocks.emplace_back(to.in_blocks);
    std::ranges::transform(in_blocks, from.in_blocks, in_blocks.begin(), std::minus());
  }

  /// Windows may overlap, so the baseline stops at every launch and every edge in order of position. Each piece's
  /// logical counts are the difference between two stops.
  void measure_all(const PartShare& part) {
    const std::vector<policy::Window>& windows = part.windows;
    std::multimap<InstructionCount, size_t> launches;
    std::map<InstructionCount, BaselineCounts> counted;
    for (size_t index = 0; index < windows.size(); ++index) {
      launches.emplace(windows[index].launch, index);
      counted[windows[index].launch];
      for (const InstructionCount edge : windows[index].edges()) counted[edge];
    }

    std::vector<policy::Measurement> measurements(windows.size());
    const auto visit = [&](auto first, auto last) {
      for (auto& [stop, so_far] : std::ranges::subrange(first, last)) {
        advance_to(stop);
        so_far.counters = counts_.totals;
        for (const Address block : share_.request.blocks) so_far.in_blocks.push_back(blocks_.at(block).instructions);
        for (auto [next, end] = launches.equal_range(stop); next != end; ++next)
          measurements[next->second] = measure(windows[next->second]);
      }
    };
    const auto beyond = counted.upper_bound(part.stretch.end);
    visit(counted.begin(), beyond);
    if (beyond != counted.end()) {
      advance_to(part.stretch.end);
      look_ahead([&] { visit(beyond, counted.end()); });
    }
    for (size_t index = 0; index < windows.size(); ++index) {
      const std::vector<InstructionCount> edges = windows[index].edges();
      for (size_t edge = 1; edge < edges.size(); ++edge)
        add_piece(counted[edges[edge - 1]], counted[edges[edge]], measurements[index]);
      measurements_.emplace_back(windows[index].span.begin, std::move(measurements[index]));
    }
  }

  /// Runs the baseline: logically in the warmed stretches, and functionally elsewhere. A logical step ends at each edge
  /// of a measured part or of a cell, so that its counts belong to just one.
  void advance_to(InstructionCount end) {
    while (process_.position() < end && !process_.has_ended()) {
      const InstructionCount position = process_.position();
      while (warmed_ != share_.request.warmed.end() && warmed_->end <= position) ++warmed_;
      if (warmed_ == share_.request.warmed.end() || position < warmed_->begin) {
        replay_.run_functional(emulator_, warmed_ == share_.request.warmed.end() ? end : std::min(end, warmed_->begin));
        continue;
      }
      const InstructionCount edge = position < params_.begin ? params_.begin : params_.non_roi.next_edge(position + 1);
      const InstructionCount last = std::min({end, warmed_->end, edge});
      const InstructionCount cell_end =
          counts_.next_cell < cells_.size() ? cells_[counts_.next_cell].end : InstructionCount::never();
      // Syncing the tables is slow, and a step that only ends a cell needs just the counters.
      replay_.run_logical(emulator_, std::min(last, cell_end), warmer_,
                          cell_end < last ? logical::SyncLevel::counters : logical::SyncLevel::everything);
      const machine::Counters counters = warmer_.take_counters();
      if (position < params_.begin || params_.non_roi.contains_after_marker(position)) continue;
      counts_.totals += counters;
      counts_.in_cell += counters;
      if (process_.position() != cell_end) continue;
      counts_.serial_cpis.push_back(
          static_cast<float>(policy::serial_cpi(params_.machine, std::exchange(counts_.in_cell, {}))));
      ++counts_.next_cell;
    }
  }

  policy::Measurement measure(const policy::Window& window) {
    if (forks_ && !window.is_on_chip) {
      return from_bytes<policy::Measurement>(
          replay_.run_in_child(emulator_, window.span.end, [&] { return to_bytes(measure_on_core(window)); }));
    }
    if (forks_) {
      throw Error("{}. Until then, it cannot be sampled on several cores; use --policy exact",
                  *tables::hidden_state_in(params_.machine));
    }
    const std::vector<tables::Table*> from = tables_.all();
    const std::vector<tables::Table*> to = copies_->all();
    for (size_t table = 0; table < from.size(); ++table)
      std::ranges::copy(from[table]->state(), to[table]->state().begin());

    policy::Measurement measurement;
    replay_.run_and_roll_back(
        window.is_on_chip ? policy::Replay::Threads::have_own_cores : policy::Replay::Threads::take_turns, [&] {
          measurement = window.is_on_chip ? measure_on_chip(replay_, *copies_, window) : measure_on_core(window);
        });
    return measurement;
  }

  policy::Measurement measure_on_core(const policy::Window& window) {
    core_->start(warmer_.history());
    policy::Measurement measurement{.simulated = window.span.end - window.launch};
    for (const InstructionCount edge : window.edges()) measurement.detailed.push_back(simulate_to(edge));
    measurement.detailed.erase(measurement.detailed.begin());  // That was the overlap.
    return measurement;
  }

  machine::Counters simulate_to(InstructionCount boundary) {
    // Instructions between polls: about 10 ms at the detailed mode's 20 MIPS.
    constexpr uint64_t stride = 200'000;
    machine::Counters counters;
    for (InstructionCount stop; stop != boundary && !core_->has_finished(); replay_.poll()) {
      stop = std::min(boundary, process_.position() + stride);
      counters += core_->run_until(stop, false);
    }
    return counters;
  }

  policy::Replay& replay_;
  const job::Params& params_;
  guest::Process& process_;
  const WindowShare& share_;
  std::vector<job::Interval>::const_iterator warmed_;
  logical::Blocks blocks_;
  logical::Emulator emulator_;
  tables::Tables tables_;
  logical::Warmer warmer_;
  const BaselineState cold_ = state();
  std::deque<job::Interval> run_ups_;  ///< Those still to make.
  BaselineStates run_up_states_;
  policy::Units cells_{share_.request.cell != 0 ? share_.measured : std::vector<job::Interval>(), share_.request.cell};
  PartCounts counts_;
  std::vector<std::pair<InstructionCount, policy::Measurement>> measurements_;
  /// Tables with hidden state cannot be copied, so a window then runs on the baseline's own, in a forked process.
  bool forks_;
  std::unique_ptr<tables::Tables> copies_;
  std::unique_ptr<core::Core> core_;
};

}  // namespace

void simulate_share(policy::Replay& replay, const std::string& share) {
  const auto decoded = from_bytes<WindowShare>(share);
  std::make_unique<WindowRunner>(replay, decoded)->run();
}

}  // namespace tdsim::run
