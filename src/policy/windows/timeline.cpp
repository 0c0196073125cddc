// What a rank does with its windows.
#include <algorithm>
#include <map>
#include <utility>

#include "sampling.hpp"
#include "tdsim/core/core.hpp"
#include "tdsim/support/plain_archive.hpp"
#include "windows/window.hpp"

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

  WindowFindings run() {
    const std::vector<Window>& windows = order_.windows;
    std::multimap<InstructionCount, size_t> launches;
    std::map<InstructionCount, Counted> counted;
    for (size_t index = 0; index < windows.size(); ++index) {
      launches.emplace(windows[index].launch, index);
      counted[windows[index].launch];
      for (const InstructionCount edge : windows[index].edges()) counted[edge];
    }

    WindowFindings findings{std::vector<Reading>(windows.size())};
    for (auto& [stop, so_far] : counted) {
      advance_to(stop);
      so_far.counters = totals_;
      for (const Address block : order_.blocks) so_far.in_blocks.push_back(blocks_.at(block).instructions);
      for (auto [next, end] = launches.equal_range(stop); next != end; ++next)
        findings.readings[next->second] = read(windows[next->second]);
    }
    if (order_.wants_totals) advance_to(order_.warmed.back().end);
    findings.totals = totals_;

    for (size_t index = 0; index < windows.size(); ++index) {
      const std::vector<InstructionCount> edges = windows[index].edges();
      for (size_t edge = 1; edge < edges.size(); ++edge)
        add_piece(counted[edges[edge - 1]], counted[edges[edge]], findings.readings[index]);
    }
    return findings;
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

  void advance_to(InstructionCount end) {
    while (process_.position() < end && !process_.has_ended()) {
      const InstructionCount position = process_.position();
      while (warmed_->end <= position) ++warmed_;
      if (position < warmed_->begin) {
        replay_.run_functional(gears_, std::min(end, warmed_->begin));
        continue;
      }
      replay_.run_logical(gears_, std::min({end, warmed_->end, job_.gaps.next_edge(position + 1)}), warmer_);
      const machine::Counters counters = warmer_.take_counters();
      if (!job_.gaps.hold_on_leaving(position)) totals_ += counters;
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
  machine::Counters totals_;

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
  return to_bytes(std::make_unique<Timeline>(replay, plain)->run());
}

}  // namespace tdsim::policy
