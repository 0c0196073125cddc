// What a rank does with its windows.
#include <algorithm>
#include <map>
#include <utility>

#include "sampling.hpp"
#include "tdsim/core/core.hpp"
#include "tdsim/support/plain_archive.hpp"
#include "windows/costs.hpp"
#include "windows/units.hpp"

namespace tdsim::policy {
namespace {

using timediv::Replay;

class Timeline {
 public:
  Timeline(Replay& replay, const WindowOrder& order)
      : replay_(replay),
        job_(replay.job()),
        process_(replay.process()),
        order_(order),
        warmed_(order.warmed.begin()),
        blocks_(process_.memory()),
        gears_(process_, job_.method.engine, {.blocks = order.blocks.empty() ? nullptr : &blocks_}),
        tables_(job_.machine),
        warmer_(tables_),
        copies_(job_.machine),
        core_(core::make_core(job_.machine, process_, copies_, {.limit = job_.limit})) {
    warmer_.history() = job_.warm(tables_);
  }

  void run() {
    if (order_.start) {
      replay_.run_functional(gears_, order_.start->position);
      order_.start->tables.whole().copy_tables_to(tables_);
      warmer_.history() = order_.start->history;
    }
    while (next_cell_ < cells_.size() && cells_[next_cell_].end <= process_.position()) ++next_cell_;
    std::span<const Window> rest = order_.windows;
    for (const InstructionCount end : order_.part_ends) {
      const auto later = std::ranges::find_if(rest, [end](const Window& window) { return window.launch >= end; });
      read_all({rest.begin(), later});
      rest = {later, rest.end()};
      if (cells_.size() != 0 || (order_.reports_state && end != order_.part_ends.back())) advance_to(end);
      if (order_.reports_state && end != order_.part_ends.back())
        findings_.state = {end, timediv::StateChange::between({}, timediv::State::of(tables_)), warmer_.history()};
      replay_.report(to_bytes(std::exchange(findings_, {})));
    }
  }

 private:
  /// By the fast gears, up to some position.
  struct Counted {
    machine::Counters counters;
    std::vector<uint64_t> in_blocks;
  };

  static void add_piece(const Counted& from, const Counted& to, Reading& reading) {
    reading.logical.push_back(to.counters - from.counters);
    std::vector<uint64_t>& in_blocks = reading.in_blocks.emplace_back(to.in_blocks);
    std::ranges::transform(in_blocks, from.in_blocks, in_blocks.begin(), std::minus());
  }

  void read_all(std::span<const Window> windows) {
    std::multimap<InstructionCount, size_t> launches;
    std::map<InstructionCount, Counted> counted;
    for (size_t index = 0; index < windows.size(); ++index) {
      launches.emplace(windows[index].launch, index);
      counted[windows[index].launch];
      for (const InstructionCount edge : windows[index].edges()) counted[edge];
    }

    std::vector<Reading> readings(windows.size());
    for (auto& [stop, so_far] : counted) {
      advance_to(stop);
      so_far.counters = findings_.totals;
      for (const Address block : order_.blocks) so_far.in_blocks.push_back(blocks_.at(block).instructions);
      for (auto [next, end] = launches.equal_range(stop); next != end; ++next)
        readings[next->second] = read(windows[next->second]);
    }

    for (size_t index = 0; index < windows.size(); ++index) {
      const std::vector<InstructionCount> edges = windows[index].edges();
      for (size_t edge = 1; edge < edges.size(); ++edge)
        add_piece(counted[edges[edge - 1]], counted[edges[edge]], readings[index]);
      findings_.readings.emplace_back(windows[index].span.begin, std::move(readings[index]));
    }
  }

  void advance_to(InstructionCount end) {
    while (process_.position() < end && !process_.has_ended()) {
      const InstructionCount position = process_.position();
      while (warmed_ != order_.warmed.end() && warmed_->end <= position) ++warmed_;
      if (warmed_ == order_.warmed.end() || position < warmed_->begin) {
        replay_.run_functional(gears_, warmed_ == order_.warmed.end() ? end : std::min(end, warmed_->begin));
        continue;
      }
      const InstructionCount edge = position < job_.begin ? job_.begin : job_.gaps.next_edge(position + 1);
      const InstructionCount last = std::min({end, warmed_->end, edge});
      const InstructionCount cell_ends =
          next_cell_ < cells_.size() ? cells_[next_cell_].end : InstructionCount::never();
      replay_.run_logical(gears_, std::min(last, cell_ends), warmer_,
                          cell_ends < last ? logical::Upkeep::counters : logical::Upkeep::everything);
      const machine::Counters counters = warmer_.take_counters();
      if (position < job_.begin || job_.gaps.hold_on_leaving(position)) continue;
      findings_.totals += counters;
      in_cell_ += counters;
      if (process_.position() != cell_ends) continue;
      findings_.serial_cpis.push_back(static_cast<float>(serial_cpi(job_.machine, std::exchange(in_cell_, {}))));
      ++next_cell_;
    }
  }

  Reading read(const Window& window) {
    const std::vector<tables::Table*> from = tables_.all();
    const std::vector<tables::Table*> to = copies_.all();
    for (size_t table = 0; table < from.size(); ++table)
      std::ranges::copy(from[table]->state(), to[table]->state().begin());

    Reading reading;
    replay_.try_out(window.is_on_chip ? Replay::Threads::are_spread : Replay::Threads::take_turns, [&] {
      reading = window.is_on_chip ? read_on_chip(replay_, copies_, window) : read_on_core(window);
    });
    return reading;
  }

  Reading read_on_core(const Window& window) {
    core_->start(warmer_.history());
    Reading reading{.simulated = window.span.end - window.launch};
    for (const InstructionCount edge : window.edges()) reading.detailed.push_back(simulate_to(edge));
    reading.detailed.erase(reading.detailed.begin());
    return reading;
  }

  machine::Counters simulate_to(InstructionCount boundary) {
    constexpr uint64_t stride = 200'000;
    machine::Counters counters;
    for (InstructionCount stop; stop != boundary && !core_->has_finished(); replay_.tend()) {
      stop = std::min(boundary, process_.position() + stride);
      counters += core_->run_until(stop, false);
    }
    return counters;
  }

  Replay& replay_;
  const timediv::Job& job_;
  guest::Process& process_;
  const WindowOrder& order_;
  std::vector<Interval>::const_iterator warmed_;
  logical::Blocks blocks_;
  logical::FastGears gears_;
  tables::Tables tables_;
  logical::Warmer warmer_;
  WindowFindings findings_;  ///< Of the present part.
  Units cells_{order_.profiled, order_.cell};
  uint64_t next_cell_ = 0;
  machine::Counters in_cell_;

  tables::Tables copies_;
  std::unique_ptr<core::Core> core_;
};

}  // namespace

std::vector<InstructionCount> Window::edges() const {
  constexpr uint64_t shortest_piece = 25'000;
  constexpr uint64_t most_pieces = 100;
  const uint64_t pieces = is_on_chip ? 1 : std::clamp<uint64_t>(span.length() / shortest_piece, 1, most_pieces);
  std::vector<InstructionCount> all;
  for (uint64_t piece = 0; piece <= pieces; ++piece) all.push_back(span.begin + span.length() * piece / pieces);
  return all;
}

std::string measure_windows(Replay& replay, std::string order) {
  const auto plain = from_bytes<WindowOrder>(std::move(order));
  std::make_unique<Timeline>(replay, plain)->run();
  return {};
}

}  // namespace tdsim::policy
