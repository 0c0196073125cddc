#include "tdsim/timediv/recorded_interval.hpp"

#include <algorithm>
#include <utility>

#include "change_record.hpp"

namespace tdsim::timediv {
namespace {

/// A limit on warming leaves nothing out, if it is longer than any default interval.
constexpr uint64_t min_whole_warming = 6'000'000;

}  // namespace

RecordedInterval::RecordedInterval(job::Interval interval, job::Simulator& simulator, uint64_t segment_length)
    : interval_(interval),
      params_(simulator.params),
      segment_length_(segment_length),
      boundaries_{interval.begin},
      cuts_{simulator.core->save()} {
  for (const tables::Table* table : simulator.tables.all()) {
    const bool is_in_uncore = simulator.core->uncore() != nullptr && simulator.tables.is_in_uncore(*table);
    (is_in_uncore ? uncore_tables_ : core_tables_).push_back(tables_.size());
    if (table->follows_correct_path && params_.options.warming >= min_whole_warming) {
      tables_.push_back(std::make_unique<ChangeRecord>(*table, arena_));
    } else {
      tables_.push_back(std::make_unique<TableRecord>(*table, arena_, segment_length));
    }
  }
}

machine::Counters RecordedInterval::run_recorded(job::Simulator& simulator, InstructionCount end) const {
  const auto ports = simulator.core->ports().all();
  for (size_t table = 0; table < ports.size(); ++table) ports[table]->keeps_history = tables_[table]->needs_history();
  return simulator.run_until(end, true);
}

void RecordedInterval::simulate_segment(job::Simulator& simulator) {
  boundaries_.push_back(std::min({reached() + segment_length_, params_.next_step(reached()), interval_.end}));
  counters_.push_back(run_recorded(simulator, reached()));
  attribution_footprint_ += markers_.emplace_back(simulator.markers).size() * sizeof(core::CountedMarker);
  attribution_footprint_ +=
      attribution_.emplace_back(simulator.core->attribution()).closed.size() * sizeof(core::CycleAttribution::Entry);
  cuts_.push_back(simulator.core->save());
  deferred_.push_back(Deferred::no);
  const auto ports = simulator.core->ports().all();
  for (size_t table = 0; table < ports.size(); ++table) tables_[table]->append(*ports[table]);
  if (const core::UncoreReplay* uncore = simulator.core->uncore())
    uncore_histories_.push_back(arena_.keep(uncore->history()));
}

void RecordedInterval::close(InstructionCount end, job::Simulator& simulator) {
  interval_.end = end;
  const auto all = simulator.tables.all();
  for (size_t table = 0; table < all.size(); ++table) tables_[table]->close(*all[table]);
}

void RecordedInterval::check_for_hidden_state(job::Simulator& spare) const {
  const auto all = spare.tables.all();
  for (size_t table = 0; table < all.size(); ++table) {
    if (!all[table]->user_code.empty()) tables_[table]->check_for_hidden_state(*all[table]);
  }
}

bool RecordedInterval::begin_pass(const core::State& start, job::Simulator& spare) {
  const auto scratch = spare.tables.all();
  for (size_t table = 0; table < scratch.size(); ++table)
    tables_[table]->begin_pass(start.tables[table], *scratch[table]);
  return replace_cut(0, start.pipeline);
}

/// Tells whether the new pipeline is the same as the old, apart from an uncore that can be replayed.
bool RecordedInterval::replace_cut(size_t cut, core::Pipeline pipeline) {
  const core::Pipeline old = std::exchange(cuts_[cut], std::move(pipeline));
  const core::Pipeline& own = cuts_[cut];
  has_changed_uncore_ = own != old;
  if (!has_changed_uncore_) return true;
  return !uncore_tables_.empty() && !own.finished && !old.finished && own.position == old.position &&
         std::ranges::equal(own.without_uncore(), old.without_uncore());
}

/// Whether a segment may hold the edge of a region of interest, so that only a part of it was counted.
bool RecordedInterval::crosses_edge(size_t segment) const {
  const InstructionCount edge = params_.non_roi.next_edge(cuts_[segment].position);
  return edge != InstructionCount::never() && (cuts_[segment + 1].finished || edge <= cuts_[segment + 1].position);
}

size_t RecordedInterval::first_wrong_segment(size_t from, const RepairContext& context) {
  for (size_t segment = from; segment < counters_.size(); ++segment) {
    if (!passes(segment, context.defers(), context.simulator)) return segment;
    for (const auto& table : tables_) table->leave(segment);
  }
  return counters_.size();
}

/// Takes the tables through a segment, unless it must be repaired at once.
bool RecordedInterval::passes(size_t segment, bool defers, job::Simulator& spare) {
  if (deferred_[segment] == Deferred::table && !defers) return false;
  // A stat bit that differs is corrected in the counters. But at an edge or a marker, the record does not say which
  // side of it the access was on, so the segment is simulated again.
  machine::Counters outside_roi;
  machine::Counters* counters =
      params_.non_roi.contains_before_marker(cuts_[segment].position) ? &outside_roi : &counters_[segment];
  if (crosses_edge(segment) || !markers_[segment].empty()) counters = nullptr;

  for (const size_t table : core_tables_) {
    if (tables_[table]->verify(segment, counters)) continue;
    if (!defers) return false;
    tables_[table]->force(segment);
    deferred_[segment] = Deferred::table;
  }
  const bool needs_replay =
      has_changed_uncore_ || (deferred_[segment] == Deferred::uncore && !defers) ||
      !std::ranges::all_of(uncore_tables_, [&](size_t table) { return tables_[table]->verify(segment, counters); });
  return !needs_replay || (counters != nullptr && replay_uncore(segment, defers, *counters, spare));
}

/// If the core would see no difference in the uncore, the segment takes what the uncore now does. Returns false if it
/// must be repaired at once.
bool RecordedInterval::replay_uncore(size_t segment, bool defers, machine::Counters& counters, job::Simulator& spare) {
  using ReplayUntil = core::UncoreReplay::Until;
  if (cuts_[segment + 1].finished) return false;
  const auto ports = spare.core->ports().all();
  for (const size_t table : uncore_tables_) {
    tables_[table]->prepare(segment);
    ports[table]->ask_through(uncore_table(table).undoable_scratch());
    ports[table]->begin_segment(true);
    ports[table]->forget_repeats();
  }
  const auto end = spare.core->uncore()->replay(uncore_histories_[segment], cuts_[segment].uncore(),
                                                defers ? ReplayUntil::end : ReplayUntil::first_difference, counters);
  for (const size_t table : uncore_tables_) ports[table]->ask_through(ports[table]->table());
  if (!end && !defers) return false;

  for (const size_t table : uncore_tables_) {
    tables_[table]->replace(segment, ports[table]->history());
    uncore_table(table).take_counts(counters);
  }
  if (deferred_[segment] != Deferred::table) deferred_[segment] = end ? Deferred::no : Deferred::uncore;
  // A deferred segment keeps its old end, since the core's part of that waits for the fills in the uncore's.
  has_changed_uncore_ = end && !std::ranges::equal(*end, cuts_[segment + 1].uncore());
  if (has_changed_uncore_) cuts_[segment + 1].replace_uncore(*end);
  return true;
}

size_t RecordedInterval::simulate_again(size_t from, Until until, const RepairContext& context) {
  const cluster::TimeAccount::Scope scope(context.time, cluster::Activity::repair);
  core::Core& core = *context.simulator.core;
  for (const auto& table : tables_) table->prepare(from);
  if (!cuts_[from].finished) context.rewinder.rewind_to(cuts_[from].position);
  core.restore(cuts_[from]);
  ++repair_stats_.repairs;

  const auto ports = core.ports().all();
  for (size_t segment = from; segment < counters_.size(); ++segment) {
    counters_[segment] = run_recorded(context.simulator, boundaries_[segment + 1]);
    deferred_[segment] = Deferred::no;
    markers_[segment] = context.simulator.markers;
    attribution_[segment] = core.attribution();
    repair_stats_.reexecuted_instructions += counters_[segment]["instructions"];
    for (size_t table = 0; table < ports.size(); ++table) {
      tables_[table]->replace(segment, ports[table]->history());
      tables_[table]->leave(segment);
    }
    if (core.uncore() != nullptr)
      uncore_histories_[segment] = arena_.replace(uncore_histories_[segment], core.uncore()->history());
    context.poll();
    if (replace_cut(segment + 1, core.save()) && until == Until::in_step) return segment + 1;
  }
  return counters_.size();
}

core::State RecordedInterval::end_state() const {
  core::State state{cuts_.back()};
  for (const auto& table : tables_) state.tables.emplace_back(table->end_state().begin(), table->end_state().end());
  return state;
}

machine::Counters RecordedInterval::counters() const {
  machine::Counters sum;
  for (const machine::Counters& segment : counters_) sum += segment;
  return sum;
}

core::RunProfile RecordedInterval::profile() const {
  core::RunProfile sum;
  for (size_t segment = 0; segment < counters_.size(); ++segment) {
    sum.series.add(boundaries_[segment] - params_.origin, counters_[segment]);
    sum.code.add(attribution_[segment]);
    sum.dumps.add(counters_[segment], markers_[segment]);
  }
  return sum;
}

size_t RecordedInterval::footprint() const {
  return arena_.footprint() + attribution_footprint_ +
         cuts_.size() * (sizeof(machine::Counters) + tables_.size() * sizeof(tables::AccessHistory) +
                         cuts_.back().words.capacity() * sizeof(uint64_t));
}

}  // namespace tdsim::timediv
