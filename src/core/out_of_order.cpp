// The pipeline: fetch, dispatch, issue, writeback and commit. docs/machine.md gives its rules.
#include <algorithm>
#include <utility>

#include "archive.hpp"
#include "branch_unit.hpp"
#include "execution.hpp"
#include "memory_system.hpp"
#include "scheduler.hpp"
#include "tdsim/core/core.hpp"
#include "tdsim/support/error.hpp"
#include "units.hpp"

namespace tdsim::core {
namespace {

template <size_t Words>
class OutOfOrder final : public Core {
 public:
  OutOfOrder(const machine::Machine& machine, guest::Process& process, tables::Tables& tables, const Options& options)
      : settings_(machine.core),
        memory_ports_(machine.units.memory),
        options_(options),
        fetch_block_mask_(~(std::min(machine.l1i.line, machine.itlb.page) - 1)),
        process_(process),
        ports_(tables),
        memory_system_(machine, ports_, counters_),
        units_(machine),
        branch_unit_(tables, ports_),
        execution_(process),
        scheduler_(window_) {
    start(0);
  }

  void start(tables::BranchHistory history) override {
    window_.oldest = window_.dispatched = window_.fetched = Slots::first;
    scheduler_.reset();
    memory_system_.reset();
    units_.reset();
    branch_unit_.reset(history);
    execution_.leave_wrong_path();
    fetch_pc_ = process_.hart().pc;
    fetch_resumes_ = last_commit_ = now_;
    recovers_ = Cycle::never();
    mispredicted_ = 0;
    committed_ = process_.position();
    queued_accesses_ = loads_issued_ = 0;
    finished_ = has_executed_all();
    is_in_gap_ = options_.gaps.hold_on_arrival(process_.position());
  }

  tables::BranchHistory stop() override {
    ports_.begin_segment(false);
    while (window_.fetched > window_.dispatched) {
      if (const Slot& slot = window_[--window_.fetched]; isa::is_transfer(slot.instruction.kind))
        branch_unit_.take_back(slot);
    }
    fetch_resumes_ = Cycle::never();
    stopping_ = true;
    simulate_to(InstructionCount(0));
    stopping_ = false;
    return branch_unit_.history();
  }

  void restore(const Pipeline& pipeline) override {
    start(0);
    finished_ = pipeline.finished;
    if (finished_) return;
    Restorer archive(pipeline.words, now_);
    transfer(archive);
  }

  Pipeline save() override {
    if (finished_) return {.finished = true};
    Pipeline pipeline{process_.position()};
    pipeline.words.reserve(32 + 8 * (window_.fetched - window_.oldest));
    Saver archive(pipeline.words, now_);
    transfer(archive);
    return pipeline;
  }

  machine::Counters run_until(InstructionCount boundary, bool record_history) override {
    ports_.begin_segment(record_history);
    segment_ = {};
    restart_counting();
    fetch_block_ = Address::never();
    if (!finished_) {
      follow_kernel();
      simulate_to(boundary);
      finished_ = has_executed_all();
    }
    settle_counters();
    return segment_;
  }

  bool has_finished() const override { return finished_; }
  tables::Ports& ports() override { return ports_; }

 private:
  using Slots = typename Scheduler<Words>::Slots;
  using Bits = Mask<Words>;

  bool has_executed_all() const { return process_.has_ended() || process_.position() >= options_.limit || stopping_; }

  void restart_counting() {
    counters_ = {};
    first_cycle_ = now_;
    first_instruction_ = committed_;
  }

  void settle_counters() {
    counters_["cycles"] = now_ - first_cycle_;
    counters_["instructions"] = committed_ - first_instruction_;
    counters_["itlb.accesses"] = counters_["l1i.accesses"];
    if (!is_in_gap_) segment_ += counters_;
    restart_counting();
  }

  [[gnu::noinline]] void simulate_to(InstructionCount boundary) {
    while (!is_at_cut(boundary)) cycle();
  }

  [[gnu::always_inline]] bool is_at_cut(InstructionCount boundary) const {
    if (process_.position() < std::min(boundary, pause_at_)) [[likely]]
      return false;
    if (has_executed_all()) return window_.is_drained();
    return process_.position() >= boundary && !execution_.is_on_wrong_path();
  }

  /// The stages run from last to first, so an instruction moves on by at most one in a cycle, and room that a stage
  /// frees can be filled at once.
  [[gnu::always_inline]] void cycle() {
    uint64_t work = commit();
    if (now_ >= scheduler_.next_writeback()) scheduler_.write_back(now_);
    if (now_ == recovers_) work += recover();
    work += issue();
    work += dispatch();
    if (now_ >= fetch_resumes_) work += fetch();
    ++now_;
    if (work == 0) skip_idle_cycles();
  }

  /// After a cycle in which no stage did anything, none will until some time comes.
  void skip_idle_cycles() {
    if (window_.is_drained() && has_executed_all()) return;
    Cycle next = std::min({scheduler_.next_writeback(), units_.next_release(), recovers_});
    if (!window_.is_drained()) next = std::min(next, window_[window_.oldest].retires);
    if (window_.fetched - window_.dispatched < settings_.fetch_queue) next = std::min(next, fetch_resumes_);
    if (options_.steps_idle_cycles && next > now_ && next != Cycle::never()) return;
    idle_spells_ = std::exchange(watched_commit_, last_commit_) == last_commit_ ? idle_spells_ + 1 : 0;
    if (next == Cycle::never() || idle_spells_ > options_.patience) [[unlikely]]
      report_standstill();
    now_ = std::max(now_, next);
  }

  [[noreturn, gnu::noinline]] void report_standstill() {
    const Slot& oldest = window_[window_.oldest];
    throw Error(
        "the core has stopped committing after {} instructions, with {} dispatched and {} more fetched, the oldest "
        "{} at pc {:#x}; this is a fault in tdsim, so report it with the machine and the program",
        committed_.value(), window_.dispatched - window_.oldest, window_.fetched - window_.dispatched,
        window_.oldest == window_.fetched ? "to come" : isa::mnemonic(oldest.instruction.opcode),
        (window_.oldest == window_.fetched ? fetch_pc_ : oldest.pc).value());
  }

  // Commit

  [[gnu::always_inline]] uint64_t commit() {
    // Loads keep their ports into the next cycle. A store only needs one: nothing waits for it to finish.
    uint64_t ports = memory_ports_ - std::exchange(loads_issued_, 0);
    const Sequence first = window_.oldest;
    const Sequence end = std::min(window_.dispatched, first + settings_.commit_width);
    Sequence next = first;
    for (; next < end && window_[next].retires <= now_; ++next) {
      const Slot& slot = window_[next];
      const isa::Kind kind = slot.instruction.kind;
      if (kind == isa::Kind::store) {
        if (ports-- == 0) break;
        memory_system_.access(slot.address, true, now_);
        ++counters_["core.stores"];
      } else if (isa::is_transfer(kind)) {
        branch_unit_.train(slot);
        ++counters_["predictor.branches"];
      }
      queued_accesses_ -= isa::accesses_memory(kind) ? 1U : 0U;
      counters_["core.loads"] += kind == isa::Kind::load || kind == isa::Kind::atomic ? 1U : 0U;
    }
    if (next == first) return 0;
    counters_["digest"] += mix(committed_.value(), now_ - std::exchange(last_commit_, now_));
    committed_ += next - first;
    window_.oldest = next;
    return 1;
  }

  // Writeback

  /// Units that discarded operations took stay busy, and fills that they started stand.
  uint64_t recover() {
    const Sequence first_wrong = mispredicted_ + 1;
    for (Sequence wrong = first_wrong; wrong < window_.dispatched; ++wrong) {
      queued_accesses_ -= isa::accesses_memory(window_[wrong].instruction.kind) ? 1U : 0U;
    }
    counters_["core.wrong_path_instructions"] += window_.dispatched - first_wrong;
    scheduler_.leave_wrong_path(first_wrong);
    execution_.leave_wrong_path();
    window_.dispatched = first_wrong;
    redirect_after(window_[std::exchange(mispredicted_, 0)]);
    recovers_ = Cycle::never();
    follow_kernel();
    return 1;
  }

  void redirect_after(const Slot& branch) {
    branch_unit_.rewind_to(branch);
    redirect(branch.address);
  }

  void redirect(Address pc) {
    window_.fetched = window_.dispatched;
    fetch_pc_ = pc;
    fetch_resumes_ = now_ + settings_.redirect_penalty;
  }

  // Issue

  /// An operation that finds no free unit is passed over.
  [[gnu::always_inline]] uint64_t issue() {
    auto [accesses, favoured, others] = scheduler_.ready();
    FreeUnits free = units_.free_at(now_);
    uint64_t room = settings_.issue_width;
    while (favoured.any() && room != 0) {
      const size_t age = favoured.take_lowest();
      const Sequence sequence = window_.oldest + age;
      room -= (accesses.test(age) ? issue_access(sequence, free) : issue_operation(sequence, free)) ? 1U : 0U;
    }
    while (others.any() && room != 0) room -= issue_operation(window_.oldest + others.take_lowest(), free) ? 1U : 0U;
    return settings_.issue_width - room;
  }

  [[gnu::always_inline]] bool issue_operation(Sequence sequence, FreeUnits& free) {
    const size_t index = Slots::index_of(sequence);
    const isa::Kind kind = window_[sequence].instruction.kind;
    const Demand& demand = units_.demand_of(kind);
    if (!free.take(demand.pool)) return false;
    if (isa::accesses_memory(kind)) {
      scheduler_.issue_address(index);
      return true;
    }
    if (demand.occupancy > 1) [[unlikely]]
      units_.occupy(demand.pool, now_ + demand.occupancy);
    if (sequence == mispredicted_) recovers_ = now_ + demand.latency;
    scheduler_.issue(index, now_ + demand.latency, now_);
    return true;
  }

  /// A store is complete as soon as it has its address and its data. It writes the cache at commit.
  [[gnu::always_inline]] bool issue_access(Sequence sequence, FreeUnits& free) {
    const Slot& slot = window_[sequence];
    Cycle writeback = now_;
    if (slot.instruction.kind != isa::Kind::store) {
      if (!free.take(Pool::memory)) return false;
      ++loads_issued_;
      writeback = load(slot, sequence);
    }
    scheduler_.issue(Slots::index_of(sequence), writeback, now_);
    return true;
  }

  [[gnu::always_inline]] Cycle load(const Slot& slot, Sequence sequence) {
    if (slot.source == Source::nowhere) return now_ + 1;
    if (slot.source == Source::older_store && sequence - slot.store_distance >= window_.oldest) {
      ++counters_["core.forwarded_loads"];
      return memory_system_.translate(slot.address, now_);
    }
    return memory_system_.access(slot.address, slot.instruction.kind == isa::Kind::atomic, now_);
  }

  // Dispatch

  /// A full load and store queue stops every instruction, not only loads and stores.
  [[gnu::always_inline]] uint64_t dispatch() {
    const Sequence first = window_.dispatched;
    const Sequence end = std::min(first + settings_.dispatch_width, window_.oldest + settings_.rob);
    while (window_.dispatched < std::min(end, window_.fetched) && queued_accesses_ < settings_.lsq && dispatch_one()) {
    }
    return window_.dispatched - first;
  }

  [[gnu::always_inline]] bool dispatch_one() {
    const Sequence sequence = window_.dispatched;
    Slot& slot = window_[sequence];
    const isa::Kind kind = slot.instruction.kind;
    if (execution_.position() >= pause_at_) [[unlikely]]
      return interrupt();
    if ((kind == isa::Kind::atomic || kind == isa::Kind::system) && !window_.is_drained()) [[unlikely]]
      return false;

    const isa::Outcome outcome = execution_.execute(slot);
    if (outcome.trap != isa::Trap::none) [[unlikely]]
      return trap(outcome);
    scheduler_.add(sequence, units_.demand_of(kind).favoured, now_);
    ++window_.dispatched;
    if (isa::accesses_memory(kind)) {
      slot.address = outcome.address;
      queue_access(slot, sequence);
    } else if (isa::is_transfer(kind)) {
      slot.address = outcome.next_pc;
      check_prediction(slot, sequence);
    }
    return true;
  }

  [[gnu::always_inline]] void queue_access(Slot& slot, Sequence sequence) {
    ++queued_accesses_;
    slot.source = Source::cache;
    slot.store_distance = 0;
    if (slot.instruction.kind == isa::Kind::load) {
      if (execution_.take_bad_address()) [[unlikely]] {
        slot.source = Source::nowhere;
      } else {
        scheduler_.add_load(sequence);
      }
      return;
    }
    if (slot.instruction.kind == isa::Kind::store) scheduler_.add_store(sequence);
    if (process_.memory().may_hold_code(slot.address, slot.instruction.access_size()) && !execution_.is_on_wrong_path())
        [[unlikely]] {
      refetch_if_stale();
    }
  }

  [[gnu::always_inline]] void check_prediction(const Slot& slot, Sequence sequence) {
    if (slot.predicted == slot.address) [[likely]]
      return;
    const Address encoded_target = slot.pc + static_cast<uint64_t>(int64_t{slot.instruction.immediate});
    if (isa::is_direct(slot.instruction.kind) && slot.predicted != slot.sequel() && slot.predicted != encoded_target) {
      ++counters_["predictor.misfetches"];
      redirect_after(slot);
    } else if (!execution_.is_on_wrong_path()) {
      ++counters_["predictor.mispredictions"];
      mispredicted_ = sequence;
      execution_.enter_wrong_path();
      scheduler_.enter_wrong_path();
      if (!settings_.wrong_path) pause_at_ = InstructionCount(0);
    }
  }

  // The kernel is entered only with the reorder buffer empty, which it never is on the wrong path.

  void follow_kernel() {
    pause_at_ = process_.has_ended() ? InstructionCount(0) : std::min(options_.limit, process_.deadline());
  }

  [[gnu::noinline]] bool interrupt() {
    if (!window_.is_drained() || has_executed_all()) return false;
    process_.interrupt();
    follow_kernel();
    refetch_if_stale();
    return true;
  }

  /// A system call goes down the pipeline like any instruction. A fault or a marker does not.
  [[gnu::noinline]] bool trap(isa::Outcome outcome) {
    if (!window_.is_drained()) return false;
    const Slot& slot = window_[window_.dispatched];
    if (slot.is_fetch_fault()) outcome = {.address = slot.pc, .trap = isa::Trap::fetch_fault};
    process_.take_trap(outcome);
    follow_kernel();
    if (outcome.trap == isa::Trap::system_call) {
      scheduler_.add(window_.dispatched++, false, now_);
      refetch_if_stale();
    } else {
      settle_counters();
      is_in_gap_ = options_.gaps.hold_on_leaving(process_.position());
      redirect(process_.hart().pc);
    }
    return true;
  }

  /// Starts fetch afresh if the kernel has moved the pc, or code that is waiting in the queue has changed.
  [[gnu::noinline]] void refetch_if_stale() {
    const Address pc = process_.hart().pc;
    bool stale = pc != (window_.dispatched == window_.fetched ? fetch_pc_ : window_[window_.dispatched].pc);
    for (Sequence queued = window_.dispatched; queued < window_.fetched; ++queued) {
      const Slot& slot = window_[queued];
      uint32_t word = 0;
      stale |= process_.memory().fetch(slot.pc, word) ? slot.instruction != isa::decode(word) : !slot.is_fetch_fault();
    }
    if (stale) redirect(pc);
  }

  // Fetch

  /// A miss ends the group, and is tried again when the line is there. An instruction belongs to the line it starts in.
  [[gnu::always_inline]] uint64_t fetch() {
    const Sequence first = window_.fetched;
    const Sequence end = std::min(first + settings_.fetch_width, window_.dispatched + settings_.fetch_queue);
    uint64_t taken_branches = 0;
    Sequence next = first;
    Address pc = fetch_pc_;
    while (next < end) {
      Slot& slot = window_[next];
      slot.pc = pc;
      uint32_t word = 0;
      if (!process_.memory().fetch(pc, word)) [[unlikely]] {
        slot.instruction = {.length = 0};
        fetch_resumes_ = Cycle::never();
        window_.fetched = next + 1;
        counters_["l1i.accesses"] += next - first;
        fetch_pc_ = pc;
        return 1;
      }
      if (Address(pc.value() & fetch_block_mask_) != fetch_block_ && !enter_fetch_block(pc)) break;
      slot.instruction = process_.decoded().decode(pc, word);
      ++next;
      pc += isa::is_compressed(word) ? 2U : 4U;
      if (isa::is_transfer(slot.instruction.kind)) {
        branch_unit_.predict(slot);
        if (std::exchange(pc, slot.predicted) != slot.predicted && ++taken_branches == settings_.taken_branches) break;
      }
    }
    fetch_pc_ = pc;
    window_.fetched = next;
    counters_["l1i.accesses"] += next - first;
    return next - first;
  }

  [[gnu::always_inline]] bool enter_fetch_block(Address pc) {
    fetch_resumes_ = memory_system_.fetch(pc, now_);
    const bool is_there = fetch_resumes_ <= now_;
    fetch_block_ = is_there ? Address(pc.value() & fetch_block_mask_) : Address::never();
    counters_["l1i.accesses"] += is_there ? 0U : 1U;
    return is_there;
  }

  // State

  /// A cut is never on the wrong path, so none of that is here.
  template <class Archive>
  void transfer(Archive& archive) {
    transfer_distance(archive, committed_, process_.position());
    transfer_distance(archive, last_commit_, now_);
    transfer_distance(archive, window_.dispatched, window_.oldest);
    transfer_distance(archive, window_.fetched, window_.oldest);
    archive.value(fetch_pc_);
    archive.time(fetch_resumes_);
    archive.value(queued_accesses_);
    archive.value(loads_issued_);
    memory_system_.transfer(archive);
    units_.transfer(archive);
    branch_unit_.transfer(archive);
    for (Sequence sequence = window_.oldest; sequence < window_.fetched; ++sequence) transfer(archive, sequence);
  }

  template <class Archive>
  void transfer(Archive& archive, Sequence sequence) {
    Slot& slot = window_[sequence];
    archive.value(slot.pc);
    archive.value(slot.instruction);
    const isa::Kind kind = slot.instruction.kind;
    if (isa::is_transfer(kind)) branch_unit_.transfer(archive, slot);
    if (sequence >= window_.dispatched) return;

    archive.time(slot.retires);
    if (isa::is_transfer(kind) || isa::accesses_memory(kind)) archive.value(slot.address);
    if (isa::accesses_memory(kind)) {
      archive.value(slot.source);
      archive.value(slot.store_distance);
    }
    scheduler_.transfer(archive, sequence, units_.demand_of(kind).favoured);
  }

  const machine::Core settings_;
  const uint64_t memory_ports_;
  const Options options_;
  const uint64_t fetch_block_mask_;
  guest::Process& process_;

  Cycle now_;
  Cycle last_commit_;
  InstructionCount committed_;
  bool finished_ = false;
  bool stopping_ = false;
  /// Dispatch stops here for the kernel or the limit, and at 0 while it must not go on at all.
  InstructionCount pause_at_;

  Address fetch_pc_;
  Cycle fetch_resumes_;
  /// The line and page of the latest fetch, if it hit. Fetching there again needs no access.
  Address fetch_block_;

  Sequence mispredicted_ = 0;  ///< The branch that began the wrong path, if there is one.
  Cycle recovers_ = Cycle::never();
  uint64_t queued_accesses_ = 0;  ///< Entries in the load and store queue.
  uint64_t loads_issued_ = 0;     ///< In the latest cycle.

  Cycle watched_commit_;
  uint64_t idle_spells_ = 0;  ///< Since that commit.

  machine::Counters segment_;
  bool is_in_gap_ = false;
  /// What has happened since this cycle and instruction, and is not yet in the segment's counters.
  Cycle first_cycle_;
  InstructionCount first_instruction_;
  machine::Counters counters_;

  Slots window_;
  tables::Ports ports_;
  MemorySystem memory_system_;
  Units units_;
  BranchUnit branch_unit_;
  Execution execution_;
  Scheduler<Words> scheduler_;
};

}  // namespace

std::unique_ptr<Core> make_core(const machine::Machine& machine, guest::Process& process, tables::Tables& tables,
                                const Options& options) {
  const uint64_t window = machine.core.rob + machine.core.fetch_queue;
  if (window <= Mask<1>::size) return std::make_unique<OutOfOrder<1>>(machine, process, tables, options);
  if (window <= Mask<4>::size) return std::make_unique<OutOfOrder<4>>(machine, process, tables, options);
  return std::make_unique<OutOfOrder<machine::largest_window / 64>>(machine, process, tables, options);
}

}  // namespace tdsim::core
