// Drives the pipeline stages: from cut to cut for a lone core, and one cycle at a time on a chip.
#pragma once

#include "commit.hpp"
#include "dispatch.hpp"
#include "issue.hpp"
#include "pipeline_state.hpp"
#include "sizes.hpp"
#include "slot_accounting.hpp"
#include "squash.hpp"
#include "traps.hpp"
#include "vector_stages.hpp"

namespace tdsim::core {

template <class Rob, InstructionSource Source>
class OutOfOrder final : public AnyCore, private Stages<Rob, Source, OutOfOrder<Rob, Source>> {
 public:
  OutOfOrder(const CoreParams& params, const typename Source::Params& source)
      : Base(params.machine, source, params.tables, params.options, params.context) {
    reset(0);
  }

  // Core: the interface of a lone core

  void start(tables::BranchHistory history) override {
    reset(history);
    stages().ports_.begin_segment(false);
    stages().front_end_.branches.forget_branches_in_flight();
    if (stages().ports_.store_sets) stages().clear_store_sets();
  }

  void fill_target_queue() override { stages().front_end_.fill_target_queue(stages().now_); }

  tables::BranchHistory stop() override {
    Base& core = stages();
    core.ports_.begin_segment(false);
    core.flush_fetch_queue();
    core.front_end_.stop();
    core.is_stopping_ = true;
    simulate_to(InstructionCount(0));
    core.is_stopping_ = false;
    return core.front_end_.branches.history();
  }

  void restore(const Pipeline& pipeline) override {
    stages().now_ = std::max(stages().now_, first_restored_cycle);
    reset(0);
    finished_ = pipeline.finished;
    if (finished_) return;
    Restorer archive(uncore() != nullptr ? pipeline.without_uncore() : pipeline.words, stages().now_);
    stages().transfer(archive);
    if (uncore() != nullptr) stages().memory_.uncore().restore(pipeline.uncore(), stages().now_);
  }

  Pipeline save() override {
    if (finished_) return {.finished = true};
    Base& core = stages();
    Pipeline pipeline{core.source_.executed()};
    Saver archive(scratch_, core.now_);
    core.transfer(archive);
    pipeline.words = archive.words();
    if (uncore() != nullptr) pipeline.append_uncore(core.memory_.uncore().save(core.now_));
    return pipeline;
  }

  machine::Counters run_until(InstructionCount boundary, bool record_history) override {
    Base& core = stages();
    core.ports_.begin_segment(record_history);
    core.memory_.uncore().begin_segment(record_history, core.now_);
    begin_counting(core.now_);
    if (!finished_) {
      core.stops_for_marker_ = false;
      core.sync_with_kernel();
      simulate_to(boundary);
      finished_ = core.has_executed_all() && core.has_committed_all();
      if (finished_) account_until(core.now_, Cause::front_end);
    }
    core.memory_.uncore().end_segment(core.now_);
    flush_counters(core.now_);
    return segment_;
  }

  bool has_finished() const override { return finished_; }
  void set_limit(InstructionCount limit) override { stages().limit_ = limit; }
  Cycle guest_cycle() const override { return this->now_ + this->clock_offset_; }
  void set_guest_cycle(Cycle cycle) override { stages().clock_offset_ = cycle - stages().now_; }
  const CycleAttribution& attribution() const override { return this->attribution_log_.attribution(); }
  tables::Ports& ports() override { return stages().ports_; }
  UncoreReplay* uncore() override {
    UncoreBoundary& own = stages().memory_.uncore();
    return own.is_replayable() ? &own : nullptr;
  }

  // ChipCore: the interface of a core on a chip

  void begin_run(Cycle now) override {
    stages().now_ = now;
    stages().limit_ = InstructionCount::never();
    start(0);
    stages().ports_.begin_segment(false);
    stages().on_kernel_exit();
    begin_counting(now);
  }

  Cycle step(uint64_t allowance) override {
    Base& core = stages();
    if (allowance != no_limit) [[unlikely]] {
      core.limit_ = core.source_.executed() + allowance;
      core.sync_with_kernel();
    }
    if (!is_asleep()) simulate_to(InstructionCount(0));
    return is_asleep() ? Cycle::never() : core.now_;
  }

  Cycle wake(Cycle now) override {
    Base& core = stages();
    if (core.is_parked_ && !core.wants_fast_forward_ && core.source_.is_running()) {
      if (core.has_committed_all()) {
        core.now_ = std::max(core.now_, now);
        account_until(core.now_, Cause::idle);
      }
      core.is_parked_ = false;
      core.redirect(core.source_.pc());
    }
    core.sync_with_kernel();
    return is_asleep() ? Cycle::never() : core.now_;
  }

  /// Skipping idle cycles only moves `now_`, so it can be moved back. A core that waits for another's store has skipped
  /// as far as that one had.
  Cycle notice_memory(Cycle now) override {
    Base& core = stages();
    if (core.memory_.next_event() < core.now_ || core.awaited_store_.core != nullptr) core.now_ = now;
    return core.now_;
  }

  bool wants_fast_forward() override { return stages().wants_fast_forward_ && !stages().source_.has_ended(); }

  Cycle end_fast_forward(Cycle now) override {
    stages().wants_fast_forward_ = false;
    return wake(now);
  }

  machine::Counters counters_so_far() override {
    machine::Counters counters = stages().counters_;
    counters["instructions"] = stages().committed_ - first_instruction_;
    counters["itlb.accesses"] = counters["l1i.accesses"];
    stages().ports_.tables().add_plugin_counts_to(counters);
    TopDown::derive(counters);
    return counters += segment_;
  }

  Cycle stopped_at() override { return stages().now_; }

  machine::Counters end_run(Cycle now) override {
    Base& core = stages();
    core.now_ = now;
    account_until(now, Cause::idle);
    flush_counters(now);
    return segment_;
  }

 private:
  using Base = Stages<Rob, Source, OutOfOrder>;
  friend Base;

  Base& stages() { return *this; }

  bool is_asleep() { return (stages().is_parked_ || stages().has_executed_all()) && stages().has_committed_all(); }

  /// Simulates up to the cut of `boundary`. On a chip it simulates one cycle, and ignores the boundary.
  [[gnu::noinline]] void simulate_to(InstructionCount boundary) {
    const bool is_one_step = Rob::supports_chip && stages().context_.store_order != nullptr;
    while (is_one_step || !is_at_cut(boundary)) {
      stages().cycle();
      if (is_one_step) return;
    }
  }

  [[gnu::always_inline]] bool is_at_cut(InstructionCount boundary) {
    Base& core = stages();
    if (core.source_.executed() < std::min(boundary, core.check_from_)) [[likely]]
      return false;
    if (core.stops_for_marker_) return true;
    if (core.source_.has_timer()) core.sync_with_kernel();
    if (core.has_executed_all()) return core.has_committed_all();
    return core.source_.executed() >= boundary && !core.source_.is_on_wrong_path();
  }

  // Counting

  void begin_counting(Cycle first) {
    segment_ = {};
    stages().attribution_log_.begin_segment(first);
    restart_counting(first);
  }

  /// Accounts for all commit slots and cycles before `end`. The slots go to `cause`, and the cycles to the current pc
  /// or to idling.
  void account_until(Cycle end, Cause cause) {
    Base& core = stages();
    core.cpi_stack_.close(end, cause, core.counters_);
    if (cause == Cause::idle) core.top_down_.skip_until(end);
    // A thread that leaves its core takes no jump, so its last cycles go to the last instruction that it committed.
    if (cause == Cause::idle)
      core.attribution_log_.record_if_later(core.rob_[core.rob_.head - 1].pc, core.last_commit_);
    core.attribution_log_.record(cause == Cause::idle ? CycleAttribution::idle : core.source_.pc(), end);
  }

  void restart_counting(Cycle first) {
    stages().counters_ = {};
    stages().ports_.tables().clear_plugin_counts();
    first_cycle_ = first;
    first_instruction_ = stages().committed_;
    stages().region_clock_.start(stages().committed_, stages().last_commit_);
  }

  /// Moves the running counters into the segment's, or drops them if the core is outside the ROI.
  void flush_counters(Cycle end) {
    machine::Counters& counters = stages().counters_;
    stages().count_slots_until(end);
    if (stages().counts_slots()) TopDown::derive(counters);
    counters["cycles"] = end - first_cycle_;
    counters["instructions"] = stages().committed_ - first_instruction_;
    counters["itlb.accesses"] = counters["l1i.accesses"];
    stages().ports_.tables().add_plugin_counts_to(counters);
    stages().region_clock_.flush(stages().last_commit_, counters);
    stages().attribution_log_.flush(end, !is_outside_roi_);
    if (!is_outside_roi_) segment_ += counters;
    restart_counting(end);
  }

  /// Handles a trap that executed no instruction. That may be a marker, where a region of interest begins or ends. The
  /// present cycle is counted before the marker, together with the instructions that committed in it.
  void handle_marker() {
    Base& core = stages();
    account_until(core.now_ + 1, Cause::front_end);
    core.top_down_.stall(Stall::serializing);
    flush_counters(core.now_ + 1);
    is_outside_roi_ = core.options_.non_roi.contains_after_marker(core.source_.executed());
    const std::optional<guest::Marker> marker = core.source_.latest_marker();
    if (marker && core.options_.on_marker) core.options_.on_marker(*marker, segment_);
    core.stops_for_marker_ = marker && core.options_.stops_after_markers;
  }

  void reset(tables::BranchHistory history) {
    stages().reset(history);
    finished_ = stages().has_executed_all();
    is_outside_roi_ = stages().options_.non_roi.contains_before_marker(stages().source_.executed());
  }

  bool finished_ = false;
  bool is_outside_roi_ = false;
  machine::Counters segment_;
  /// What has happened since this cycle and this instruction is not yet in `segment_`.
  Cycle first_cycle_;
  InstructionCount first_instruction_;
  std::vector<std::byte> scratch_;
};

}  // namespace tdsim::core
