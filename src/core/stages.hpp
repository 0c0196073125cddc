// One cycle of the pipeline: commit, writeback, issue, dispatch and fetch. docs/machine.md gives the rules.
#pragma once

#include <algorithm>
#include <optional>
#include <utility>

#include "attribution_log.hpp"
#include "chip_core.hpp"
#include "cpi_stack.hpp"
#include "front_end.hpp"
#include "instruction_source.hpp"
#include "issue_queues.hpp"
#include "lsq.hpp"
#include "pipeline_tracer.hpp"
#include "region_clock.hpp"
#include "store_interlock.hpp"
#include "tdsim/support/error.hpp"
#include "top_down.hpp"
#include "units.hpp"
#include "vector/unit.hpp"

namespace tdsim::core {

/// The state and the stages of the pipeline. `Driver` derives from this class, decides when to run `cycle`, and
/// provides `handle_marker()`.
template <class Rob, InstructionSource Source, class Driver>
class Stages {
 public:
  static constexpr bool has_features = Rob::has_features;
  static constexpr bool has_extras = Rob::has_extras;
  static constexpr bool supports_chip = Rob::supports_chip;

  /// The stages run from last to first, so an instruction moves on by at most one in a cycle, and room that a stage
  /// frees can be filled at once.
  [[gnu::always_inline]] void cycle() {
    if constexpr (has_features) {
      count_slots_until(now_);
      if (now_ >= memory_.next_event()) [[unlikely]]
        advance_memory();
      lsq_.drain(now_);
    }
    uint64_t work = run_stage<&Stages::commit>();
    scheduler_.write_back(now_);
    if (now_ == squash_at_) work += squash_wrong_path();
    work += run_stage<&Stages::issue>();
    if constexpr (has_features) {
      if (!vector_.is_empty()) [[unlikely]]
        work += issue_vectors();
    }
    work += run_stage<&Stages::dispatch>();
    tracer_.sync_with_rob(now_);
    work += run_stage<&Stages::fetch>();
    tracer_.sync_with_rob(now_);
    if (has_features && source_.executed() >= store_sets_expire_) [[unlikely]]
      clear_store_sets();
    ++now_;
    if (work == 0) skip_idle_cycles();
  }

 private:
  friend Driver;

  Stages(const machine::Machine& machine, const typename Source::Params& source, tables::Tables& tables,
         const Options& options, const CoreContext& context)
      : settings_(machine.core),
        memory_ports_(machine.units.memory),
        has_address_units_(machine.units.address != 0 || machine.port_units() != 0),
        has_variants_(machine.operations.single.any() || machine.operations.integer_conversion != 0),
        late_alu_delay_(has(machine, machine::Part::late_alus) ? machine.core.late_alu_delay : 0),
        late_fpu_delay_(std::min(machine.core.late_fpu_delay, late_alu_delay_)),
        quotient_bits_(machine.operations.quotient_bits),
        accumulate_latency_(machine.operations.float_accumulate),
        float_load_latency_(machine.operations.float_load),
        saves_micro_ops_(Decoder(machine).has_work() || machine.port_units() != 0 || quotient_bits_ != 0 ||
                         accumulate_latency_ != 0 || machine.core.forward_retry != 0 || machine.paging.exists() ||
                         machine.core.extended_counters),
        store_set_period_(machine.store_sets.entries != 0 ? machine.store_sets.period : 0),
        options_(options),
        context_(context),
        source_(source),
        limit_(options.limit),
        region_clock_(options.region_edges),
        attribution_log_(options.attributes_cycles),
        ports_(tables),
        memory_(machine, ports_, counters_, context.agent),
        units_(machine),
        queues_(machine),
        interlock_(machine.core.store_interlock),
        resources_(machine.core),
        cpi_stack_(machine.core),
        top_down_(machine.core),
        front_end_(machine, {rob_, memory_, tables, ports_, counters_}),
        scheduler_(machine, rob_),
        lsq_(machine, {rob_, scheduler_, resources_, memory_, ports_, counters_}),
        vector_(machine, {memory_, counters_, [this](SeqNum sequence) -> RobEntry& { return rob_[sequence]; },
                          [this](SeqNum before, Address begin, Address end) {
                            return lsq_.has_store_overlapping(before, begin, end);
                          }}) {
    if constexpr (requires { source_.memory(); }) memory_.watch(source_.memory());
  }

  // Each group of functions is defined in the file that it names.

  // pipeline_state.hpp
  void reset(tables::BranchHistory history);
  template <class Archive>
  void transfer(Archive& archive);
  template <class Archive>
  void transfer_own(Archive& archive);
  template <class Archive>
  void transfer_entry(Archive& archive, SeqNum sequence);

  /// With features, the compiler allocates registers badly if all stages are in one function.
  template <uint64_t (Stages::*Stage)()>
  [[gnu::always_inline]] uint64_t run_stage() {
    return has_features ? call_stage<Stage>() : (this->*Stage)();
  }
  template <uint64_t (Stages::*Stage)()>
  [[gnu::noinline]] uint64_t call_stage() {
    return (this->*Stage)();
  }
  [[gnu::always_inline]] uint64_t fetch() {
    return front_end_.cycle(source_, now_, [this](SeqNum next) { return execute_early(next); });
  }

  bool has_ports() const { return Rob::usual(queues_.exist()); }
  bool has_executed_all() const { return source_.has_ended() || source_.executed() >= limit_ || is_stopping_; }
  bool has_committed_all() const { return rob_.is_drained() && (!has_extras || commit_resumes_ <= now_); }

  /// After a cycle in which no stage did any work, none will until the next timed event, so this jumps to that event.
  /// It also runs the watchdog.
  void skip_idle_cycles() {
    if (rob_.is_drained() && (has_executed_all() || is_parked_ || stops_for_marker_)) return;
    Cycle next = std::min({scheduler_.next_writeback(now_), units_.next_release(), squash_at_});
    if (rob_.head != rob_.tail)
      next = std::min(next, std::max(rob_[rob_.head].ready_at, has_extras ? commit_resumes_ : Cycle(0)));
    next = std::min(next, front_end_.next_event());
    if constexpr (has_features) {
      next = std::min(
          {next, lsq_.next_event(), memory_.next_event(), queues_.next_release(), interlock_.next_release(now_)});
      if (!vector_.is_empty()) next = std::min(next, vector_.next_event());
      // The reason for a stall changes when a recovery ends, and when the oldest instruction has its data.
      if (counts_slots() && rob_.head != rob_.tail && rob_[rob_.head].ready_at >= now_)
        next = std::min(next, rob_[rob_.head].ready_at);
      if (dispatch_resumes_ >= now_) next = std::min(next, dispatch_resumes_);
      if (top_down_.recovery_ends() >= now_) next = std::min(next, top_down_.recovery_ends());
      if (const Cycle writeback = scheduler_.next_writeback(now_);
          Rob::rare(late_alu_delay_ != 0) && writeback != Cycle::never())
        next = std::min(next, std::max(writeback, now_ + late_alu_delay_) - late_alu_delay_);
      // A chip wakes the core when a fill is announced, so any distant cycle will do until then.
      if (next == Cycle::never() && context_.agent != nullptr && memory_.has_pending_fills()) next = now_ + 100'000;
      const Cycle arrives = rob_[rob_.tail].ready_at;
      if (rob_.tail != rob_.fetch_tail && arrives >= now_) next = std::min(next, arrives);
    }
    if (awaited_store_.core != nullptr)
      next = std::min(next, awaited_store_.has_committed() ? now_ : awaited_store_.core->next_cycle);
    if (options_.steps_idle_cycles && next > now_ && next != Cycle::never()) return;
    idle_skips_ = std::exchange(watched_commit_, last_commit_) == last_commit_ ? idle_skips_ + 1 : 0;
    if (next == Cycle::never() || idle_skips_ > options_.watchdog_limit) [[unlikely]]
      report_deadlock();
    now_ = std::max(now_, next);
  }

  [[noreturn, gnu::noinline]] void report_deadlock() {
    const RobEntry& oldest = rob_[rob_.head];
    throw Error(
        "the core has stopped committing after {} instructions, with {} dispatched and {} more fetched, the oldest "
        "{} at pc {:#x}; this is a fault in tdsim, so report it with the machine and the program",
        committed_.value(), rob_.tail - rob_.head, rob_.fetch_tail - rob_.tail,
        rob_.head == rob_.fetch_tail ? "to come" : isa::mnemonic(oldest.instruction.opcode),
        (rob_.head == rob_.fetch_tail ? front_end_.pc() : oldest.pc).value());
  }

  [[gnu::noinline]] void advance_memory() {
    const News news = memory_.advance(now_);
    if (news.has_code) front_end_.notice_fill(now_);
    lsq_.notice(news, now_);
    if (vector_.is_empty()) return;
    vector_.notice(news, now_);
    write_back_vectors();
  }

  // commit.hpp
  uint64_t commit();
  void commit_features(const RobEntry& entry, SeqNum sequence);

  // squash.hpp
  uint64_t squash_wrong_path();
  void squash_from(SeqNum first);
  void release_squashed(SeqNum sequence);
  void redirect_after(SeqNum branch);
  void redirect(Address pc);
  void flush_fetch_queue();
  void refetch();
  void replay(SeqNum load);

  // issue.hpp
  uint64_t issue();
  uint64_t issue_store_data();
  uint64_t issue_with_late_alus(std::span<typename Scheduler<Rob>::Ready> ready, FreeUnits& free);
  machine::Unit unit_of(SeqNum sequence);
  bool issue_operation(SeqNum sequence, FreeUnits& free, uint64_t delay = 0);
  bool issue_access(SeqNum sequence, FreeUnits& free);

  // dispatch.hpp
  uint64_t dispatch();
  void await_recovery();
  bool limit_dispatch(SeqNum& end, bool goes_on = true) const;
  bool dispatch_one(SeqNum sequence, SeqNum& end);
  bool is_lsq_full() const { return Rob::classic(lsq_occupancy_ > settings_.lsq - 1); }
  bool can_dispatch(const RobEntry& entry, SeqNum sequence);
  bool has_issue_queue_room(SeqNum sequence);
  void read_operands(RobEntry& entry, SeqNum sequence);
  bool accesses_fill_issue_queue() const;
  bool is_serializing(const RobEntry& entry) const;
  bool restarts_fetch(const RobEntry& entry) const;
  void restart_fetch();
  bool may_serialize(SeqNum sequence);
  void insert_in_rob(RobEntry& entry, SeqNum sequence);
  void insert_micro_ops(const RobEntry& entry, SeqNum sequence);
  void record_address(RobEntry& entry, const isa::Outcome& outcome);
  void insert_in_lsq(RobEntry& entry, SeqNum sequence);
  void check_for_changed_code(const RobEntry& store);
  void check_prediction(const RobEntry& entry, SeqNum sequence);
  bool needs_store_order(const RobEntry& entry, SeqNum sequence, const isa::Outcome& outcome);
  bool execute_early(SeqNum sequence);
  void record_outcome(RobEntry& entry, SeqNum sequence, const isa::Outcome& outcome, bool is_dispatching = true);
  bool dispatch_executed(RobEntry& entry, SeqNum sequence);
  void clear_store_sets();
  void schedule_store_set_clear();
  void notify_observer(const RobEntry& entry);

  // vector_stages.hpp
  static bool is_vector(const RobEntry& entry) { return has_features && isa::is_vector(entry.instruction); }
  isa::Outcome execute_vector(RobEntry& entry, SeqNum sequence, bool is_dispatching);
  bool execute_and_dispatch_vector(RobEntry& entry, SeqNum sequence);
  void dispatch_to_vector_unit(const RobEntry& entry, SeqNum sequence);
  void await_vector_store(const RobEntry& load, SeqNum sequence);
  uint64_t issue_vectors();
  void write_back_vectors();
  bool commit_vector(SeqNum sequence, uint64_t& free_ports);

  // slot_accounting.hpp
  bool counts_slots() const { return has_features && top_down_.is_on(); }
  void count_slots_until(Cycle end);
  void count_used_slots(SeqNum first, uint64_t absorbed, bool has_replays);
  uint64_t& slot_counter(SeqNum sequence);
  void explain_lost_slots();
  Stall reason_for_stall();
  void count_kind_of_misprediction(isa::Kind kind);

  // traps.hpp
  void sync_with_kernel();
  bool interrupt();
  bool trap(isa::Trap cause, Address address, Address next_pc);
  void on_kernel_exit();
  void refetch_if_stale();

  // A limit of 0 in the settings means none. So counts are compared with the limit minus 1, which wraps to the maximum.
  const machine::Core settings_;
  const uint64_t memory_ports_;
  const bool has_address_units_;
  const bool has_variants_;
  const uint64_t late_alu_delay_;
  const uint64_t late_fpu_delay_;
  const uint64_t quotient_bits_;
  const uint64_t accumulate_latency_;
  const uint64_t float_load_latency_;
  const bool saves_micro_ops_;
  const uint64_t store_set_period_;
  const Options options_;
  const CoreContext context_;
  Source source_;

  Cycle now_;
  Cycle last_commit_;
  Cycle commit_resumes_;
  /// With `core.recovery_delay`. It is never until the mispredicted branch has committed.
  Cycle dispatch_resumes_;
  InstructionCount committed_;
  InstructionCount limit_;
  /// The position at which dispatch stops, for the kernel or the limit. It is 0 while dispatch must not go on at all.
  InstructionCount pause_at_;
  /// From this position on, the driver checks after every cycle whether to stop, even before the segment's boundary.
  InstructionCount check_from_;
  InstructionCount store_sets_expire_;
  uint64_t clock_offset_ = 0;      ///< The guest's cycle minus the core's.
  bool stops_for_marker_ = false;  ///< Whether a marker has been passed that must end the segment.
  bool is_stopping_ = false;
  bool is_parked_ = false;  ///< Whether the core has no thread, or its hart is being fast-forwarded.
  bool wants_fast_forward_ = false;

  SeqNum mispredicted_ = 0;           ///< The branch that began the wrong path, or 0.
  Cycle squash_at_ = Cycle::never();  ///< When that branch writes back, once it has issued.
  /// The instruction after the last committed branch, if that was predicted wrongly.
  SeqNum after_misprediction_ = 0;
  uint64_t lsq_occupancy_ = 0;            ///< Loads, stores and atomics in the ROB.
  uint64_t loads_issued_ = 0;             ///< Loads that took a memory port in the latest cycle.
  std::optional<SeqNum> violating_load_;  ///< The oldest load to replay at the end of this cycle's issue.
  StoreOrder::Store awaited_store_;  ///< Another core's store, which must commit before `awaiting_load_` dispatches.
  SeqNum awaiting_load_ = 0;

  Cycle watched_commit_;     ///< The value of `last_commit_` that the watchdog last saw.
  uint64_t idle_skips_ = 0;  ///< Skips of idle cycles since that commit.

  RegionClock region_clock_;
  AttributionLog attribution_log_;
  machine::Counters counters_;
  Rob rob_;
  const StoreOrder::Progress progress_{rob_.head, now_};
  tables::Ports ports_;
  MemorySystem memory_;
  Units units_;
  IssueQueues queues_;
  // What the instruction that is being dispatched is to take.
  IssueQueues::Placement placement_;
  Resources::Needs needs_;
  StoreInterlock interlock_;
  Resources resources_;
  CpiStack cpi_stack_;
  TopDown top_down_;
  FrontEnd<Rob> front_end_;
  Scheduler<Rob> scheduler_;
  LoadStoreQueue<Rob> lsq_;
  VectorUnit vector_;
  PipelineTracer<Rob> tracer_{options_, rob_};
};

}  // namespace tdsim::core
