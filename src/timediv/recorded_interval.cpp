#include "recorded_interval.hpp"

#include <algorithm>
#include <utility>

namespace tdsim::timediv {

RecordedInterval::RecordedInterval(Interval interval, const Job& job, Simulator& simulator)
    : interval_(interval), job_(job), gaps_(job.gaps), boundaries_{interval.begin}, cuts_{simulator.core->save()} {
  for (const tables::Table* table : simulator.tables.all()) tables_.emplace_back(*table, arena_);
}

void RecordedInterval::simulate_segment(Simulator& simulator) {
  boundaries_.push_back(std::min({reached() + job_.method.segment, job_.next_mark(reached()), interval_.end}));
  counters_.push_back(simulator.run_until(reached(), true));
  stays_footprint_ += markers_.emplace_back(simulator.markers).size() * sizeof(core::CountedMarker);
  stays_footprint_ += stays_.emplace_back(simulator.core->stays()).closed.size() * sizeof(core::Stays::Stay);
  cuts_.push_back(simulator.core->save());
  const auto ports = simulator.core->ports().all();
  for (size_t table = 0; table < ports.size(); ++table) tables_[table].append(*ports[table]);
}

void RecordedInterval::close(InstructionCount end, Simulator& simulator) {
  interval_.end = end;
  const auto all = simulator.tables.all();
  for (size_t table = 0; table < all.size(); ++table) tables_[table].close(*all[table]);
}

void RecordedInterval::restart_from(const State& start, Recovery recovery, const Workshop& workshop) {
  if (recovery == Recovery::none) return;
  const Timesheet::Entry entry(workshop.timesheet, Activity::verifying);
  const bool in_step = std::exchange(cuts_.front(), start.pipeline) == start.pipeline;
  begin_pass(start, workshop.simulator);
  size_t wrong = in_step ? first_wrong_segment(0) : 0;
  if (recovery == Recovery::interval && wrong < counters_.size()) {
    begin_pass(start, workshop.simulator);
    wrong = simulate_again(0, false, workshop);
  }
  while (wrong < counters_.size()) wrong = first_wrong_segment(simulate_again(wrong, true, workshop));
  workshop.timeline.return_to_present();
}

void RecordedInterval::begin_pass(const State& start, Simulator& simulator) {
  const auto scratch = simulator.tables.all();
  for (size_t table = 0; table < scratch.size(); ++table)
    tables_[table].begin_pass(start.tables[table], *scratch[table]);
}

/// Whether some of what happened in a segment may have been counted, and some not.
bool RecordedInterval::crosses_edge(size_t segment) const {
  const InstructionCount edge = gaps_.next_edge(cuts_[segment].position);
  return edge != InstructionCount::never() && (cuts_[segment + 1].finished || edge <= cuts_[segment + 1].position);
}

size_t RecordedInterval::first_wrong_segment(size_t from) {
  for (size_t segment = from; segment < counters_.size(); ++segment) {
    machine::Counters uncounted;
    machine::Counters* counters = gaps_.hold_on_arrival(cuts_[segment].position) ? &uncounted : &counters_[segment];
    if (crosses_edge(segment) || !markers_[segment].empty()) counters = nullptr;
    if (!std::ranges::all_of(tables_, [&](TableRecord& table) { return table.confirms(segment, counters); }))
      return segment;
    for (TableRecord& table : tables_) table.leave(segment);
  }
  return counters_.size();
}

/// Returns the first segment that it left alone.
size_t RecordedInterval::simulate_again(size_t from, bool until_in_step, const Workshop& workshop) {
  const Timesheet::Entry entry(workshop.timesheet, Activity::repair);
  core::Core& core = *workshop.simulator.core;
  for (TableRecord& table : tables_) table.prepare(from);
  if (!cuts_[from].finished) workshop.timeline.visit(cuts_[from].position);
  core.restore(cuts_[from]);
  ++rework_.repairs;

  const auto ports = core.ports().all();
  for (size_t segment = from; segment < counters_.size(); ++segment) {
    counters_[segment] = workshop.simulator.run_until(boundaries_[segment + 1], true);
    markers_[segment] = workshop.simulator.markers;
    stays_[segment] = core.stays();
    rework_.reexecuted_instructions += counters_[segment]["instructions"];
    for (size_t table = 0; table < ports.size(); ++table) {
      tables_[table].replace(segment, ports[table]->history());
      tables_[table].leave(segment);
    }
    workshop.pause();
    core::Pipeline pipeline = core.save();
    if (until_in_step && pipeline == cuts_[segment + 1]) return segment + 1;
    cuts_[segment + 1] = std::move(pipeline);
  }
  return counters_.size();
}

State RecordedInterval::end_state() const {
  State state{cuts_.back()};
  for (const TableRecord& table : tables_)
    state.tables.emplace_back(table.end_state().begin(), table.end_state().end());
  return state;
}

machine::Counters RecordedInterval::counters() const {
  machine::Counters sum;
  for (const machine::Counters& segment : counters_) sum += segment;
  return sum;
}

Chronicle RecordedInterval::chronicle() const {
  Chronicle sum;
  for (size_t segment = 0; segment < counters_.size(); ++segment) {
    sum.series.add(boundaries_[segment] - job_.origin, counters_[segment]);
    sum.code.add(stays_[segment]);
    sum.dumps.add(counters_[segment], markers_[segment]);
  }
  return sum;
}

size_t RecordedInterval::footprint() const {
  return arena_.footprint() + stays_footprint_ +
         cuts_.size() * (sizeof(machine::Counters) + tables_.size() * sizeof(tables::History) +
                         cuts_.back().words.capacity() * sizeof(uint64_t));
}

}  // namespace tdsim::timediv
