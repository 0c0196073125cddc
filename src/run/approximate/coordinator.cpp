#include "approximate/coordinator.hpp"

#include <tuple>
#include <utility>

#include "tdsim/tables/plugins.hpp"

namespace tdsim::run::approximate {
namespace {

using ResumeNote = std::pair<Totals, WarmedTables>;

/// After a run-up of 32M instructions, TAGE-SC-L mispredicts up to a few percent more than if it had never been cold.
/// Both lengths are whole intervals.
approach::PredictorChunks chunks_for(const Plan& plan, const job::EngineOptions& options) {
  const uint64_t interval = plan.division.interval;
  const uint64_t run_up = ((options.warming_chunk.value_or(128 << 20) - 1) / (4 * interval) + 1) * interval;
  approach::PredictorChunks chunks{plan.launch_of(plan.first()), 4 * run_up, run_up};
  chunks.count = chunks.number_of(plan.measured.back().end) + 1;
  return chunks;
}

/// The intervals that a rank has at a time. With two, the tables for the next come while it simulates. For all lanes
/// to work at once, the previews must be a chunk ahead for each.
uint64_t depth_for(const approach::Roles& roles, const Plan& plan, cluster::Rank rank) {
  constexpr uint64_t min_depth = 2, max_depth = 16;
  if (!roles.simulates(rank)) return 0;
  const uint64_t lanes = std::ranges::max(roles.warming(), {}, &approach::WarmingDuty::lanes).lanes;
  if (lanes == 2 || roles.serves_others(rank)) return min_depth;
  const uint64_t phase = plan.division.interval * static_cast<uint64_t>(plan.hosts.ranks());
  return std::min(min_depth + lanes * plan.chunks->length / phase, max_depth);
}

}  // namespace

Coordinator::Coordinator(policy::Engine& engine, const policy::Division& division, const job::Monitor& monitor,
                         cluster::Communicator& communicator, const cluster::Hosts& hosts)
    : engine_(engine),
      monitor_(monitor),
      communicator_(communicator),
      plan_{division, engine.prepass().measured, hosts},
      all_instructions_(engine.prepass().instructions()) {
  const job::Params& params = engine.params();
  plan_.forks = tables::hidden_state_in(params.machine).has_value();
  if (!plan_.forks && hosts.share_memory && params.options.shares_guest.value_or(true))
    plan_.chunks = chunks_for(plan_, params.options);
  note_name_ = policy::note_for("division", to_bytes(std::pair(division, plan_.chunks)));
  if (const std::string* note = engine.find_note(note_name_)) {
    std::tie(totals_, plan_.resumed_tables) = from_bytes<ResumeNote>(*note);
    next_to_assign_ = plan_.resumed_at = totals_.next;
    resumed_instructions_ = totals_.results.counters["instructions"];
  }
  if (plan_.chunks) {
    planner_.emplace(plan_.rest_of(params), approach::Roles(params, hosts, plan_.chunks),
                     [&communicator](cluster::Rank to, const approach::Planner::Message& message) {
                       std::visit([&](const auto& content) { communicator.send(to, content); }, message);
                     });
  }
  subscriptions_.on<RankReady>([this](cluster::Rank, RankReady) {
    if (++ready_ranks_ == communicator_.size()) begin();
  });
  subscriptions_.on<IntervalReport>([this](cluster::Rank from, IntervalReport report) {
    --unreported_;
    early_reports_.emplace(report.number, std::move(report));
    while (!early_reports_.empty() && early_reports_.begin()->first == plan_.next_from(totals_.next))
      add(early_reports_.extract(early_reports_.begin()).mapped());
    assign(from);
    finish_if_done();
  });
}

void Coordinator::begin() {
  for (uint64_t round = 0, assigned = 1; std::exchange(assigned, 0) != 0; ++round) {
    for (cluster::Rank rank = 0; rank < communicator_.size(); ++rank) {
      if (round >= (planner_ ? depth_for(planner_->roles(), plan_, rank) : 1)) continue;
      assign(rank);
      ++assigned;
    }
  }
  finish_if_done();
}

void Coordinator::assign(cluster::Rank rank) {
  const std::optional<uint64_t> number = plan_.next_from(next_to_assign_);
  if (!number) return;
  next_to_assign_ = *number + 1;
  ++unreported_;
  const bool reports_tables = !awaits_tables_ && may_resume_at(*number) && monitor_.wants_resume_point();
  awaits_tables_ |= reports_tables;
  communicator_.send(rank, IntervalAssignment{number, reports_tables});
  if (!planner_) return;
  const InstructionCount start = plan_.start_of(*number);
  planner_->plan(rank, start, plan_.next_from(next_to_assign_) ? plan_.launch_of(next_to_assign_) : start);
}

/// Within a run-up, the next chunk's predictors would have to be saved too. The first interval may be too short to
/// hold the run-up of the second's preview.
bool Coordinator::may_resume_at(uint64_t number) const {
  if (!plan_.chunks) return !plan_.forks;
  return number > plan_.first() + 1 && !plan_.chunks->is_in_run_up(plan_.launch_of(number));
}

void Coordinator::finish_if_done() {
  if (unreported_ != 0) return;
  for (cluster::Rank rank = communicator_.size(); rank-- > 0;) communicator_.send(rank, IntervalAssignment{});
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
