// Runs the stages: from cut to cut when the core is alone, and a cycle at a time on a chip.
#pragma once

#include "archive.hpp"
#include "sizes.hpp"
#include "stages.hpp"

namespace tdsim::core {

template <class Slots>
class OutOfOrder final : public AnyCore, private Stages<Slots, OutOfOrder<Slots>> {
 public:
  explicit OutOfOrder(const Ingredients& parts)
      : Base(parts.machine, parts.process, parts.tables, parts.options, parts.seat) {
    reset(0);
  }

  // Alone

  void start(tables::BranchHistory history) override {
    reset(history);
    if (!stages().ports_.store_sets) return;
    stages().ports_.begin_segment(false);
    stages().clear_store_sets();
  }

  tables::BranchHistory stop() override {
    Base& core = stages();
    core.ports_.begin_segment(false);
    core.unfetch();
    core.front_end_.stop();
    core.is_stopping_ = true;
    simulate_to(InstructionCount(0));
    core.is_stopping_ = false;
    return core.front_end_.branches.history();
  }

  void restore(const Pipeline& pipeline) override {
    reset(0);
    finished_ = pipeline.finished;
    if (finished_) return;
    Restorer archive(pipeline.words, stages().now_);
    transfer(archive);
  }

  Pipeline save() override {
    if (finished_) return {.finished = true};
    Base& core = stages();
    Pipeline pipeline{core.hart_.executed};
    Saver archive(scratch_, core.now_);
    transfer(archive);
    pipeline.words = archive.words();
    return pipeline;
  }

  machine::Counters run_until(InstructionCount boundary, bool record_history) override {
    Base& core = stages();
    core.ports_.begin_segment(record_history);
    begin_counting(core.now_);
    if (!finished_) {
      core.has_met_marker_ = false;
      core.follow_kernel();
      simulate_to(boundary);
      finished_ = core.has_executed_all() && core.has_committed_all();
      if (finished_) close_accounts(core.now_, Cause::front_end);
    }
    settle_counters(core.now_);
    return segment_;
  }

  bool has_finished() const override { return finished_; }
  void set_limit(InstructionCount limit) override { stages().limit_ = limit; }
  Cycle guest_cycle() const override { return this->now_ + this->clock_offset_; }
  void set_guest_cycle(Cycle cycle) override { stages().clock_offset_ = cycle - stages().now_; }
  const Stays& stays() const override { return this->stay_log_.stays(); }
  tables::Ports& ports() override { return stages().ports_; }

  // On a chip

  void sit_down(Cycle now) override {
    stages().now_ = now;
    stages().limit_ = InstructionCount::never();
    start(0);
    stages().ports_.begin_segment(false);
    stages().leave_kernel();
    begin_counting(now);
  }

  Cycle step(uint64_t allowance) override {
    Base& core = stages();
    if (allowance != no_limit) [[unlikely]] {
      core.limit_ = core.hart_.executed + allowance;
      core.follow_kernel();
    }
    if (!is_asleep()) simulate_to(InstructionCount(0));
    return is_asleep() ? Cycle::never() : core.now_;
  }

  Cycle call(Cycle now) override {
    Base& core = stages();
    if (core.is_parked_ && !core.lends_hart_ && core.process_.is_running(core.seat_.cpu)) {
      if (core.has_committed_all()) {
        core.now_ = std::max(core.now_, now);
        close_accounts(core.now_, Cause::idle);
      }
      core.is_parked_ = false;
      core.redirect(core.hart_.pc);
    }
    core.follow_kernel();
    return is_asleep() ? Cycle::never() : core.now_;
  }

  bool lends_hart() override { return stages().lends_hart_ && !stages().process_.has_ended(); }

  Cycle take_hart_back(Cycle now) override {
    stages().lends_hart_ = false;
    return call(now);
  }

  machine::Counters counters_so_far() override {
    machine::Counters counters = stages().counters_;
    counters["instructions"] = stages().committed_ - first_instruction_;
    counters["itlb.accesses"] = counters["l1i.accesses"];
    return counters += segment_;
  }

  Cycle stopped_at() override { return stages().now_; }

  machine::Counters stand_up(Cycle now) override {
    Base& core = stages();
    core.now_ = now;
    close_accounts(now, Cause::idle);
    settle_counters(now);
    return segment_;
  }

 private:
  using Base = Stages<Slots, OutOfOrder>;
  friend Base;

  Base& stages() { return *this; }

  bool is_asleep() { return (stages().is_parked_ || stages().has_executed_all()) && stages().has_committed_all(); }

  [[gnu::noinline]] void simulate_to(InstructionCount boundary) {
    const bool is_one_step = Slots::may_share && stages().seat_.stores != nullptr;
    while (is_one_step || !is_at_cut(boundary)) {
      stages().cycle();
      if (is_one_step) return;
    }
  }

  [[gnu::always_inline]] bool is_at_cut(InstructionCount boundary) {
    Base& core = stages();
    if (core.hart_.executed < std::min(boundary, core.look_from_)) [[likely]]
      return false;
    if (core.has_met_marker_) return true;
    if (core.process_.timer_cycle() != Cycle::never()) core.follow_kernel();
    if (core.has_executed_all()) return core.has_committed_all();
    return core.hart_.executed >= boundary && !core.execution_.is_on_wrong_path();
  }

  // Counting

  void begin_counting(Cycle first) {
    segment_ = {};
    stages().stay_log_.begin_segment(first);
    restart_counting(first);
  }

  /// The slots and cycles before `end` are all accounted for, at the place where the core is.
  void close_accounts(Cycle end, Cause cause) {
    Base& core = stages();
    core.cpi_stack_.close(end, cause, core.counters_);
    // A thread that leaves its core takes no jump, so its last cycles go to the last instruction that it committed.
    if (cause == Cause::idle) core.stay_log_.note_if_later(core.window_[core.window_.oldest - 1].pc, core.last_commit_);
    core.stay_log_.note(cause == Cause::idle ? Stays::idle : core.hart_.pc, end);
  }

  void restart_counting(Cycle first) {
    stages().counters_ = {};
    first_cycle_ = first;
    first_instruction_ = stages().committed_;
    stages().region_clock_.start(stages().committed_, stages().last_commit_);
  }

  void settle_counters(Cycle end) {
    machine::Counters& counters = stages().counters_;
    counters["cycles"] = end - first_cycle_;
    counters["instructions"] = stages().committed_ - first_instruction_;
    counters["itlb.accesses"] = counters["l1i.accesses"];
    stages().region_clock_.settle(stages().last_commit_, counters);
    stages().stay_log_.settle(end, !is_in_gap_);
    if (!is_in_gap_) segment_ += counters;
    restart_counting(end);
  }

  /// A region of interest may begin or end here. This cycle goes with what has committed in it.
  void take_marker() {
    Base& core = stages();
    close_accounts(core.now_ + 1, Cause::front_end);
    settle_counters(core.now_ + 1);
    is_in_gap_ = core.options_.gaps.hold_on_leaving(core.hart_.executed);
    const std::optional<guest::Marker> marker = core.process_.latest_marker();
    if (marker && core.options_.on_marker) core.options_.on_marker(*marker, segment_);
    core.has_met_marker_ = marker && core.options_.stops_after_markers;
  }

  // State

  void reset(tables::BranchHistory history) {
    Base& core = stages();
    core.window_.oldest = core.window_.dispatched = core.window_.fetched = Slots::first;
    core.window_.ahead = 0;
    core.has_met_marker_ = false;
    core.biographer_.reset();
    core.scheduler_.reset();
    core.accesses_.reset();
    core.resources_.reset();
    core.memory_.reset();
    core.units_.reset();
    core.cpi_stack_.reset(core.now_);
    core.execution_.leave_wrong_path();
    core.front_end_.reset(core.hart_.pc, history, core.now_);
    core.last_commit_ = core.commit_resumes_ = core.now_;
    core.recovers_ = Cycle::never();
    core.mispredicted_ = core.after_misprediction_ = 0;
    core.committed_ = core.hart_.executed;
    core.queued_accesses_ = core.loads_issued_ = 0;
    core.time_store_sets();
    finished_ = core.has_executed_all();
    is_in_gap_ = core.options_.gaps.hold_on_arrival(core.hart_.executed);
  }

  /// A cut is never on the wrong path, so none of that is here.
  template <class Archive>
  void transfer(Archive& archive) {
    Base& core = stages();
    Slots& window = core.window_;
    transfer_distance(archive, core.committed_, core.hart_.executed);
    transfer_distance(archive, core.last_commit_, core.now_);
    transfer_distance(archive, window.dispatched, window.oldest);
    transfer_distance(archive, window.fetched, window.oldest);
    archive.value(window.ahead);
    archive.time(core.commit_resumes_);
    bool follows_misprediction = core.after_misprediction_ == window.oldest;
    archive.value(follows_misprediction);
    core.after_misprediction_ = follows_misprediction ? window.oldest : 0;
    archive.value(core.queued_accesses_);
    archive.value(core.loads_issued_);
    core.front_end_.transfer(archive);
    core.accesses_.transfer(archive);
    core.memory_.transfer(archive);
    core.units_.transfer(archive);
    core.cpi_stack_.transfer(archive);
    for (Sequence sequence = window.oldest; sequence < window.fetched; ++sequence) transfer(archive, sequence);
    core.cpi_stack_.transfer_miss(archive);
  }

  template <class Archive>
  void transfer(Archive& archive, Sequence sequence) {
    Base& core = stages();
    Slot& slot = core.window_[sequence];
    archive.value(slot.pc);
    archive.value(slot.instruction);
    const isa::Kind kind = slot.instruction.kind;
    const bool is_executed = sequence < core.window_.executed();
    const bool is_dispatched = sequence < core.window_.dispatched;
    if constexpr (Slots::is_full) archive.value(core.window_.notes_on(sequence));
    if (Slots::is_full || is_dispatched) archive.time(slot.retires);
    if (isa::is_transfer(kind) && !core.front_end_.is_perfect()) core.front_end_.branches.transfer(archive, slot);
    if (is_executed && (isa::is_transfer(kind) || isa::accesses_memory(kind))) archive.value(slot.address);
    if (is_executed && core.front_end_.is_perfect()) slot.predicted = slot.address;
    if (!is_dispatched) {
      slot.source = Source::cache;
      return;
    }

    CpiStack::transfer(archive, slot, core.last_commit_);
    if (isa::accesses_memory(kind)) core.accesses_.transfer(archive, slot, sequence);
    core.scheduler_.transfer(archive, sequence, core.units_.demand_of(kind).favoured);
    if constexpr (Archive::restores && Slots::is_full) core.resources_.take(slot.instruction);
  }

  bool finished_ = false;
  bool is_in_gap_ = false;
  machine::Counters segment_;
  /// What has happened since this cycle and instruction is not yet in the segment's counters.
  Cycle first_cycle_;
  InstructionCount first_instruction_;
  std::vector<std::byte> scratch_;
};

}  // namespace tdsim::core
