#include "approximate/coordinator.hpp"

#include <tuple>
#include <utility>

#include "tdsim/tables/plugins.hpp"

namespace tdsim::run::approximate {
namespace {

using ResumeNote = std::pair<Totals, std::vector<WarmedTables>>;

/// The logical mode is about ten times as fast as the detailed one. Among few ranks, it costs each less to warm its own
/// tables than it would cost them all to give up a rank.
int warming_ranks_among(int ranks) { return ranks < 5 ? 0 : ranks < 10 ? 1 : 2; }

}  // namespace

Coordinator::Coordinator(policy::Engine& engine, const policy::Division& division, const job::Monitor& monitor,
                         cluster::Communicator& communicator)
    : engine_(engine),
      monitor_(monitor),
      communicator_(communicator),
      plan_{division, engine.prepass().measured},
      note_name_(policy::note_for("division", to_bytes(division))),
      all_instructions_(engine.prepass().instructions()) {
  plan_.forks = tables::hidden_state_in(engine.params().machine).has_value();
  const int wanted = engine.params().options.warming_ranks.value_or(warming_ranks_among(communicator.size()));
  plan_.warming_ranks = plan_.forks ? 0 : std::min({wanted, 2, communicator.size() - 1});
  if (const std::string* note = engine.find_note(note_name_)) {
    std::tie(totals_, plan_.resumed_tables) = from_bytes<ResumeNote>(*note);
    next_to_assign_ = plan_.resumed_at = totals_.next;
    resumed_instructions_ = totals_.results.counters["instructions"];
  }
  subscriptions_.on<IntervalRequest>([this](cluster::Rank from, IntervalRequest) {
    requests_.push_back(from);
    assign_all();
  });
  subscriptions_.on<WarmingRankReady>([this](cluster::Rank, WarmingRankReady) {
    ++ready_warming_ranks_;
    assign_all();
  });
  subscriptions_.on<IntervalReport>([this](cluster::Rank, IntervalReport report) {
    early_reports_.emplace(report.number, std::move(report));
    while (!early_reports_.empty() && early_reports_.begin()->first == plan_.next_from(totals_.next))
      add(early_reports_.extract(early_reports_.begin()).mapped());
  });
}

void Coordinator::assign_all() {
  if (ready_warming_ranks_ < plan_.warming_ranks) return;
  for (const cluster::Rank rank : std::exchange(requests_, {})) assign(rank);
}

void Coordinator::assign(cluster::Rank rank) {
  IntervalAssignment assignment{plan_.next_from(next_to_assign_), rank};
  if (assignment.number) {
    next_to_assign_ = *assignment.number + 1;
    assignment.reports_tables = !awaits_tables_ && monitor_.wants_resume_point();
    awaits_tables_ |= assignment.reports_tables;
  }
  communicator_.send(rank, assignment);
  if (!assignment.number && std::exchange(has_released_warming_ranks_, true)) return;
  for (int count = 1; count <= plan_.warming_ranks; ++count)
    communicator_.send(communicator_.size() - count, assignment);
}

void Coordinator::add(const IntervalReport& report) {
  policy::DivisionResults& results = totals_.results;
  const bool has_seam = totals_.next == report.number && totals_.last_seam.instructions != 0;
  if (!has_seam) totals_.last_seam = {};
  if (report.warmed) {
    totals_.next = report.number;
    engine_.note(note_name_, to_bytes(ResumeNote(totals_, *report.warmed)));
    awaits_tables_ = false;
  }
  if (has_seam) {
    // A cut falls a few commits later in one simulation than in the other, so the two are compared by their CPI.
    const auto& [instructions, cycles] = report.seam_before;
    const double earlier_cpi =
        static_cast<double>(totals_.last_seam.cycles) / static_cast<double>(totals_.last_seam.instructions);
    results.seam_errors.push_back(static_cast<double>(cycles) - earlier_cpi * static_cast<double>(instructions));
    results.seam_instructions += instructions;
  }
  if (results.intervals++ != 0) results.instructions_after_seams += report.counters["instructions"];
  results.counters += report.counters;
  totals_.profile.add(report.profile);
  totals_.last_seam = report.seam_after;
  totals_.simulated += report.simulated;
  totals_.next = report.number + 1;
  monitor_.on_progress(
      {std::min(results.counters["instructions"], all_instructions_), all_instructions_, resumed_instructions_});
}

/// Those few commits add up to a small error in the number of instructions, whose true value is known.
Totals Coordinator::finish() {
  machine::Counters correction;
  correction["instructions"] = all_instructions_ - totals_.results.counters["instructions"];
  totals_.results.counters += correction;
  totals_.profile.series.add(plan_.measured.front().begin - engine_.params().origin, correction);
  return std::move(totals_);
}

}  // namespace tdsim::run::approximate
