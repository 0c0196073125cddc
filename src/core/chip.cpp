#include "tdsim/core/chip.hpp"

#include <algorithm>
#include <deque>
#include <optional>
#include <utility>

#include "cache_wiring.hpp"
#include "chip_core.hpp"
#include "mask.hpp"
#include "memory_system.hpp"

namespace tdsim::core {
namespace {

/// The number of instructions between calls of `on_progress`.
constexpr uint64_t progress_stride = 100'000;

/// Returns the part of the machine that is private to each core.
machine::Machine without_shared_level(machine::Machine machine) {
  machine::Cache& shared = machine.l3.exists() ? machine.l3 : machine.l2;
  shared.shared_size = std::exchange(shared.size, 0);
  machine.memory.banks = 0;
  machine.dram.refresh = machine::Refresh::off;
  return machine;
}

void copy_private_tables(tables::Tables& from, tables::Tables& to, bool with_data) {
  std::vector<tables::Table*> sources = from.all();
  std::erase(sources, from.l3 ? from.l3.get() : from.l2.get());
  std::erase(sources, from.rows.get());
  std::erase(sources, from.refresh.get());
  const std::vector<tables::Table*> copies = to.all();
  for (size_t table = 0; table < copies.size(); ++table) {
    if (with_data || (copies[table] != to.l1d.get() && copies[table] != to.l2.get()))
      std::ranges::copy(sources[table]->state(), copies[table]->state().begin());
    // A plug-in that cannot be copied is handed to the first core, and starts cold on the others.
    if (with_data && sources[table]->plugin && sources[table]->plugin->is_hidden())
      copies[table]->plugin = sources[table]->plugin;
  }
}

/// What the cores share: memory, and the last-level cache unless that is the L1.
struct SharedLevels {
  SharedLevels(const machine::Machine& machine, tables::Tables& tables)
      : ports(tables), memory(machine.memory, ports.rows ? &*ports.rows : nullptr) {
    ports.begin_segment(false);
    if (machine.dram.exists()) dram.emplace(machine, ports.refresh ? &*ports.refresh : nullptr, alarm);
    const tables::CacheId last = ports.l3 ? tables::CacheId::l3 : tables::CacheId::l2;
    if (ports.l2) cache.emplace(*ports.cache(last), wiring_of(machine, last, outermost()));
  }

  Level& outermost() { return dram ? static_cast<Level&>(*dram) : memory; }
  /// Returns whether anything was announced.
  bool advance(Cycle now) {
    alarm.clear();
    return dram && dram->advance(now);
  }

  tables::Ports ports;
  Alarm alarm;
  MainMemory memory;
  std::optional<Dram> dram;
  std::optional<TimedCache> cache;
};

}  // namespace

class Chip::Impl {
 public:
  Impl(const machine::Machine& machine, guest::Process& process, tables::Tables& tables, Options options,
       ExecutionObserver* observer, const PrivateTables& initial_tables)
      : process_(process),
        observer_(observer),
        clock_mhz_(machine.core.clock_mhz),
        shared_(machine, tables),
        directory_{machine.coherence, shared_.cache ? static_cast<Level&>(*shared_.cache) : shared_.outermost(),
                   shared_.cache ? &*shared_.cache : nullptr} {
    options.on_marker = [this](guest::Marker marker, const machine::Counters& /*own*/) { record_marker(marker); };
    for (guest::Cpu cpu = 0; cpu < machine.core.count; ++cpu) {
      const machine::Machine own = machine.of_core(cpu);
      max_executed_per_cycle_ =
          std::max(max_executed_per_cycle_, 2 * own.core.dispatch_width + own.core.fetch_width + 1);
      tables_.emplace_back(without_shared_level(own));
      if (cpu == 0 || (observer != nullptr && !machine.is_little(cpu)))
        copy_private_tables(tables, tables_.back(), cpu == 0);
      for (size_t index = 0;
           tables::Table * table : initial_tables.empty() ? std::vector<tables::Table*>() : tables_.back().all())
        std::ranges::copy(initial_tables[cpu][index++], table->state().begin());
      const CoreContext context{cpu, &agents_.emplace_back(directory_), &store_order_, observer};
      cores_.push_back({make_chip_core(own, process, tables_.back(), options, context), &process.hart(cpu)});
    }
  }

  std::vector<machine::Counters> run_until(InstructionCount limit,
                                           const std::function<void(InstructionCount)>& on_progress) {
    executed_ = process_.position();
    limit_ = limit;
    start_cycle_ = now_;
    first_instruction_ = executed_;
    markers.clear();
    store_order_ = {};
    tables::PluginInstance* const shared_plugin = shared_.cache ? shared_.cache->port().table().plugin.get() : nullptr;
    if (shared_plugin != nullptr) shared_plugin->clear_counts();
    process_.enter_smp();
    for (CoreState& state : cores_) state.core->begin_run(now_);
    deliver_ipis(now_);
    for (InstructionCount report = executed_; awake_ != 0; cycle()) {
      if (is_abandoned_) return {};
      if (executed_ < report) continue;
      on_progress(executed_);
      report = executed_ + progress_stride;
    }

    for (const CoreState& state : cores_) now_ = std::max(now_, state.core->stopped_at());
    // No miss may be left waiting, since the directory does not know of its line yet.
    while (shared_.alarm.cycle() != Cycle::never()) shared_.advance(shared_.alarm.cycle());
    if (shared_.dram) shared_.dram->report_time(now_);
    std::vector<machine::Counters> counters;
    counters.reserve(cores_.size());
    for (CoreState& state : cores_) counters.push_back(state.core->end_run(now_));
    if (shared_plugin != nullptr) {
      shared_plugin->add_counts_to(counters.front());
      shared_plugin->clear_counts();
    }
    process_.set_cycles(now_ - start_cycle_);
    process_.leave_smp(elapsed());
    return counters;
  }

  PrivateTables private_tables() {
    PrivateTables all;
    for (tables::Tables& own : tables_) {
      all.emplace_back();
      for (tables::Table* table : own.all()) all.back().emplace_back(table->state().begin(), table->state().end());
    }
    return all;
  }

  void abandon() { is_abandoned_ = true; }
  Cycle now() const { return now_; }
  machine::Counters counters_of(guest::Cpu cpu) const { return cores_[cpu].core->counters_so_far(); }

  const CycleAttribution& attribution_of(guest::Cpu cpu) const { return cores_[cpu].core->attribution(); }

  void wake_observer(guest::Cpu cpu) {
    CoreState& state = cores_[cpu];
    if (!state.is_fast_forwarded) return;
    state.next = std::min(state.next, now_ + 1);
    next_event_ = std::min(next_event_, state.next);
  }

  void check_coherence() const {
    for (const CoherenceAgent& agent : agents_) agent.check();
  }

  std::vector<CountedMarker> markers;
  bool counts_instructions_as_time = false;

 private:
  struct CoreState {
    std::unique_ptr<ChipCore> core;
    const isa::Hart* hart;
    Cycle next = Cycle::never();     ///< The next cycle in which to step the core.
    bool is_fast_forwarded = false;  ///< If so, `next` is when to call the observer.
  };

  /// Returns the guest's time since `run_until` began, in nanoseconds.
  uint64_t elapsed() const {
    return counts_instructions_as_time ? executed_ - first_instruction_ : (now_ - start_cycle_) * 1000 / clock_mhz_;
  }

  void record_marker(guest::Marker marker) {
    if (!guest::is_about_statistics(marker)) return;
    machine::Counters total;
    for (const CoreState& state : cores_) total += state.core->counters_so_far();
    total["cycles"] = now_ + 1 - start_cycle_;
    markers.push_back({marker, total});
  }

  /// Simulates the present cycle, and moves on to the next in which anything happens.
  void cycle() {
    const uint64_t time = elapsed();
    process_.set_cycles(now_ - start_cycle_);
    if (time >= process_.alarm()) [[unlikely]] {
      process_.handle_alarm(time);
      deliver_ipis(now_);
    }
    if (now_ >= shared_.alarm.cycle()) advance_memory();
    next_event_ = Cycle::never();
    for (uint64_t rest = awake_; rest != 0;) {
      const auto cpu = static_cast<guest::Cpu>(take_lowest(rest));
      CoreState& state = cores_[cpu];
      if (state.next == now_) step(cpu, state, time);
      next_event_ = std::min(next_event_, state.next);
    }
    if (awake_ == 0) return;
    next_event_ = std::min(next_event_, shared_.alarm.cycle());
    // Skipping must stop at the kernel's alarm. The wait is in nanoseconds, and is capped so that converting it to
    // cycles cannot overflow.
    const uint64_t wait = std::min<uint64_t>(std::max(process_.alarm(), time) - time, 1 << 20);
    now_ = next_event_ == now_ + 1 ? next_event_ : std::min(next_event_, now_ + (1 + wait * clock_mhz_ / 1000));
  }

  /// A core that waits for DRAM cannot know for how long, so it sleeps until this tells it.
  void advance_memory() {
    if (!shared_.advance(now_)) return;
    for (uint64_t rest = awake_; rest != 0;) {
      CoreState& state = cores_[take_lowest(rest)];
      if (!state.is_fast_forwarded) state.next = state.core->notice_memory(now_);
    }
  }

  void step(guest::Cpu cpu, CoreState& state, uint64_t time) {
    const InstructionCount before = state.hart->executed;
    const uint64_t allowance = limit_ - executed_;
    process_.set_time(cpu, time);
    state.next = state.is_fast_forwarded
                     ? fast_forward(cpu, state)
                     : state.core->step(allowance < max_executed_per_cycle_ ? allowance : ChipCore::no_limit);
    executed_ += state.hart->executed - before;
    if (state.next == Cycle::never()) [[unlikely]] {
      state.is_fast_forwarded = state.core->wants_fast_forward();
      if (state.is_fast_forwarded) state.next = now_ + 1;
      if (!state.is_fast_forwarded) awake_ &= ~(uint64_t{1} << cpu);
    }
    if (process_.has_ipis()) [[unlikely]]
      deliver_ipis(now_ + 1);
  }

  Cycle fast_forward(guest::Cpu cpu, CoreState& state) {
    const std::optional<Cycle> next = process_.has_ended() ? std::nullopt : observer_->fast_forward(cpu, now_);
    state.is_fast_forwarded = next.has_value();
    return next ? *next : state.core->end_fast_forward(now_ + 1);
  }

  void deliver_ipis(Cycle earliest) {
    for (uint64_t rest = process_.take_ipis(); rest != 0;) {
      const size_t cpu = take_lowest(rest);
      CoreState& state = cores_[cpu];
      if (state.is_fast_forwarded) {
        state.next = std::min(state.next, earliest);
      } else {
        state.next = state.core->wake(earliest);
      }
      next_event_ = std::min(next_event_, state.next);
      awake_ &= ~(uint64_t{1} << cpu);
      if (state.next != Cycle::never()) awake_ |= uint64_t{1} << cpu;
    }
  }

  guest::Process& process_;
  ExecutionObserver* observer_;
  uint64_t clock_mhz_;
  uint64_t max_executed_per_cycle_ = 0;  ///< An upper bound for one core. Near the limit, cores get an exact allowance.
  SharedLevels shared_;
  Directory directory_;
  StoreOrder store_order_;
  std::deque<tables::Tables> tables_;
  std::deque<CoherenceAgent> agents_;
  std::vector<CoreState> cores_;

  Cycle now_;
  Cycle start_cycle_;
  Cycle next_event_;
  uint64_t awake_ = 0;  ///< A bit for each core that has work. The others cost no host time.
  InstructionCount first_instruction_;
  InstructionCount executed_;
  InstructionCount limit_;
  bool is_abandoned_ = false;
};

Chip::Chip(const machine::Machine& machine, guest::Process& process, tables::Tables& tables, const Options& options,
           ExecutionObserver* observer)
    : impl_(std::make_unique<Impl>(machine, process, tables, options, observer, PrivateTables())) {}

Chip::Chip(const machine::Machine& machine, guest::Process& process, tables::Tables& tables, const PrivateTables& own)
    : impl_(std::make_unique<Impl>(machine, process, tables, Options{.attributes_cycles = true}, nullptr, own)) {}

Chip::~Chip() = default;

std::vector<machine::Counters> Chip::run_until(InstructionCount limit,
                                               const std::function<void(InstructionCount)>& on_progress) {
  return impl_->run_until(limit, on_progress);
}

Chip::PrivateTables Chip::private_tables() const { return impl_->private_tables(); }
const CycleAttribution& Chip::attribution_of(guest::Cpu cpu) const { return impl_->attribution_of(cpu); }

const std::vector<CountedMarker>& Chip::markers() const { return impl_->markers; }
void Chip::count_instructions_as_time() { impl_->counts_instructions_as_time = true; }

void Chip::abandon() { impl_->abandon(); }
void Chip::wake_observer(guest::Cpu cpu) { impl_->wake_observer(cpu); }
Cycle Chip::now() const { return impl_->now(); }
machine::Counters Chip::counters_of(guest::Cpu cpu) const { return impl_->counters_of(cpu); }

void Chip::check_coherence() const { impl_->check_coherence(); }

}  // namespace tdsim::core
