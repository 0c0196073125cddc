#include "sampled/windows.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <set>
#include <span>
#include <tuple>
#include <utility>

#include "sampled/baseline_cuts.hpp"
#include "tdsim/support/plain_archive.hpp"
#include "tdsim/tables/plugins.hpp"

namespace tdsim::run {
namespace {

using policy::Window;

/// A part has up to this much of the run, or ends once its windows have had a twentieth of that in detail. Either takes
/// about a second.
constexpr uint64_t max_part_length = 200'000'000;

/// These parts end between two cells, and where no window is open.
std::vector<InstructionCount> part_ends_of(const policy::WindowRequest& request,
                                           const std::vector<job::Interval>& measured) {
  const policy::Units cells(measured, std::max<uint64_t>(request.cell, 1));
  std::vector<InstructionCount> ends;
  InstructionCount begin = measured.front().begin;
  InstructionCount reached = begin;
  uint64_t detailed = 0;
  for (const Window& window : request.windows) {
    if ((reached - begin >= max_part_length || detailed >= max_part_length / 20) && reached <= window.launch) {
      ends.push_back(begin = reached);
      detailed = 0;
    }
    reached = std::max(reached, cells[cells.index_of(window.span.end - 1)].end);
    detailed += window.span.end - window.launch;
  }
  ends.push_back(measured.back().end);
  return ends;
}

/// Its bytes name the notes. They are laid out as release 0.1 had them, so that its notes are found.
struct NoteKey {
  policy::WindowRequest request;
  std::vector<InstructionCount> part_ends;
  std::vector<job::Interval> profiled;

  void serialize(auto& archive, unsigned /*version*/) {
    std::optional<BaselineState> no_state;
    bool no_flag = false;
    archive& request.warmed& request.blocks& part_ends& profiled& request.cell& request.windows& no_state& no_flag;
  }
};

/// One request, on rank 0. One note has each part's results. Another has the latest state of each *chunk*: the parts
/// from one place where the tables start afresh to the next.
class Round {
 public:
  Round(policy::Engine& engine, policy::WindowRequest request, BaselineStates& states)
      : engine_(engine), request_(std::move(request)), kept_states_(states) {
    std::ranges::stable_sort(request_.windows, {}, &Window::launch);
    make_parts();
    for (size_t part = 0; part < parts_.size(); ++part) {
      if (const std::string* noted = engine.find_note(note_of(part)))
        parts_[part].results = from_bytes<PartResults>(*noted);
      if (const std::string* noted = engine.find_note(state_note_of(part)); noted != nullptr && !noted->empty()) {
        auto state = from_bytes<BaselineState>(*noted);
        states_[state.position] = std::move(state);
      }
    }
  }

  /// Each strand goes to one rank, or if there are ranks to spare, to several that share its windows.
  std::vector<std::string> make_shares() {
    const std::vector<Strand> strands = find_strands();
    const size_t copies = std::max<size_t>(engine_.ranks() / std::max<size_t>(strands.size(), 1), 1);
    std::vector<uint64_t> lengths;
    lengths.reserve(strands.size());
    for (const auto [first, end] : strands)
      lengths.push_back(parts_[end - 1].share.stretch.end - parts_[first].share.stretch.begin);
    const std::vector<size_t> teams = policy::balance(lengths, engine_.ranks() / copies);

    std::map<size_t, std::vector<PartShare>> by_rank;
    for (size_t strand = 0; strand < strands.size(); ++strand) {
      for (size_t rank = teams[strand] * copies; std::vector<PartShare> & own : divide(strands[strand], copies))
        std::ranges::move(own, std::back_inserter(by_rank[rank++]));
    }
    WindowShare share{request_, engine_.prepass().measured};
    share.request.windows.clear();
    std::vector<std::string> encoded;
    for (auto& [rank, parts] : by_rank) {
      share.parts = std::move(parts);
      encoded.push_back(to_bytes(share));
    }
    return encoded;
  }

  void take(size_t number, PartResults reported) {
    Part& part = parts_[number];
    if (part.results) return;
    if (reported.state) {
      if (cuts_.contains(reported.state->position)) kept_states_[reported.state->position] = *reported.state;
      states_[reported.state->position] = *std::exchange(reported.state, std::nullopt);
    }
    std::ranges::move(reported.measurements, std::back_inserter(part.so_far.measurements));
    part.so_far.totals += reported.totals;
    part.so_far.serial_cpis.insert(part.so_far.serial_cpis.end(), reported.serial_cpis.begin(),
                                   reported.serial_cpis.end());
    if (--part.awaited != 0) return;
    part.results = std::move(part.so_far);
    engine_.note(note_of(number), to_bytes(*part.results));
    note_state_of_chunk(number);
  }

  policy::WindowResults add_up() {
    policy::WindowResults all;
    for (Part& part : parts_) {
      for (auto& [begin, measurement] : part.results->measurements) all.measurements[begin] = std::move(measurement);
      all.totals += part.results->totals;
      all.serial_cpis.insert(all.serial_cpis.end(), part.results->serial_cpis.begin(), part.results->serial_cpis.end());
    }
    return all;
  }

 private:
  struct Part {
    PartShare share;
    std::optional<PartResults> results;
    size_t awaited = 0;  ///< Ranks that have yet to report it.
    PartResults so_far;
  };
  /// Neighbouring parts, of which only the first has a known start.
  struct Strand {
    size_t first;
    size_t end;
  };

  /// Tables with hidden state can be neither saved nor emptied. A release that made no cuts may have begun this round.
  void make_parts() {
    const std::vector<job::Interval>& measured = engine_.prepass().measured;
    NoteKey key{request_, part_ends_of(request_, measured)};
    if (request_.cell != 0) key.profiled = measured;
    name_ = policy::note_for("windows", to_bytes(key));
    if (request_.divisible_cell != 0 && !tables::hidden_state_in(engine_.params().machine) &&
        engine_.find_note(note_of(0)) == nullptr)
      cuts_ = cuts_of(policy::Units(measured, request_.divisible_cell), engine_.params());
    std::set<InstructionCount> ends(key.part_ends.begin(), key.part_ends.end());
    for (const auto& [cut, run_up_from] : cuts_) ends.insert(cut);
    key.part_ends.assign(ends.begin(), ends.end());
    name_ = policy::note_for("windows", to_bytes(key));

    auto window = request_.windows.begin();
    for (InstructionCount begin; const InstructionCount end : ends) {
      PartShare& share = parts_.emplace_back().share;
      share = {parts_.size() - 1, {std::exchange(begin, end), end}};
      if (const auto cut = cuts_.find(share.stretch.begin); cut != cuts_.end())
        std::tie(share.begins_at_cut, share.run_up_from) = std::pair(true, cut->second);
      for (; window != request_.windows.end() && window->launch < end; ++window) share.windows.push_back(*window);
    }
  }

  std::string note_of(size_t part) const { return fmt::format("{} {}", name_, part); }
  std::string state_note_of(size_t first) const {
    return first == 0 ? name_ : fmt::format("{} state {}", name_, first);
  }
  bool begins_chunk(size_t part) const { return part == 0 || parts_[part].share.run_up_from; }

  const BaselineState* state_before(size_t part) const {
    for (const BaselineStates* states : {&states_, &std::as_const(kept_states_)}) {
      const auto found = states->find(parts_[part].share.stretch.begin);
      if (found != states->end() && !begins_chunk(part)) return &found->second;
    }
    return nullptr;
  }

  /// A strand may have to go through finished parts, to come to one that is not.
  std::vector<Strand> find_strands() const {
    std::vector<Strand> strands;
    for (size_t part = 0, first = 0; part < parts_.size(); ++part) {
      if (begins_chunk(part) || state_before(part) != nullptr) first = part;
      if (parts_[part].results) continue;
      if (strands.empty() || strands.back().first != first) strands.push_back({first});
      strands.back().end = part + 1;
    }
    return strands;
  }

  std::vector<std::vector<PartShare>> divide(Strand strand, size_t max_ranks) {
    const std::span<Part> parts = std::span(parts_).subspan(strand.first, strand.end - strand.first);
    std::vector<uint64_t> lengths;
    for (Part& part : parts) {
      if (part.results) part.share.windows.clear();
      for (const Window& window : part.share.windows) lengths.push_back(window.span.end - window.launch);
    }
    std::vector<std::vector<PartShare>> shares(std::clamp<size_t>(lengths.size(), 1, max_ranks));
    const std::vector<size_t> owners = policy::balance(lengths, shares.size());
    auto owner = owners.begin();
    for (Part& part : parts) {
      const std::vector<Window> windows = std::exchange(part.share.windows, {});
      part.awaited = shares.size();
      for (std::vector<PartShare>& share : shares) share.push_back(part.share);
      for (const Window& window : windows) shares[*owner++].back().windows.push_back(window);
      const size_t next = part.share.number + 1;
      shares.front().back().profiles = request_.cell != 0;
      shares.front().back().reports_state =
          next < parts_.size() && !begins_chunk(next) && state_before(next) == nullptr;
    }
    if (const BaselineState* state = state_before(strand.first)) {
      for (std::vector<PartShare>& share : shares) share.front().start = *state;
    }
    return shares;
  }

  /// A resumed run needs the state before the chunk's first unfinished part.
  void note_state_of_chunk(size_t first) {
    while (!begins_chunk(first)) --first;
    size_t next = first;
    for (; next < parts_.size() && (next == first || !begins_chunk(next)) && parts_[next].results; ++next)
      states_.erase(parts_[next].share.stretch.begin);
    const BaselineState* const state = next < parts_.size() ? state_before(next) : nullptr;
    engine_.note(state_note_of(first), state != nullptr ? to_bytes(*state) : "");
  }

  policy::Engine& engine_;
  policy::WindowRequest request_;
  BaselineStates& kept_states_;
  BaselineStates states_;  ///< Also between cuts, but only for as long as a note may need them.
  BaselineCuts cuts_;
  std::string name_;
  std::vector<Part> parts_;
};

}  // namespace

policy::WindowResults share_windows(policy::Engine& engine, policy::WindowRequest request, BaselineStates& states,
                                    const ScatterShares& scatter) {
  Round round(engine, std::move(request), states);
  if (const std::vector<std::string> shares = round.make_shares(); !shares.empty()) {
    scatter(shares, [&round](size_t /*rank*/, std::string bytes) {
      auto [number, results] = from_bytes<std::pair<size_t, PartResults>>(std::move(bytes));
      round.take(number, std::move(results));
    });
  }
  return round.add_up();
}

}  // namespace tdsim::run
