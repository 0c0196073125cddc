#include "tdsim/core/chip.hpp"

#include <algorithm>
#include <deque>
#include <optional>

#include "mask.hpp"
#include "memory_system.hpp"
#include "seat.hpp"

namespace tdsim::core {
namespace {

constexpr uint64_t progress_stride = 100'000;

/// What each core has for itself.
machine::Machine without_shared_level(machine::Machine machine) {
  (machine.l3.exists() ? machine.l3 : machine.l2).size = 0;
  machine.memory.banks = 0;
  return machine;
}

void copy_private_tables(tables::Tables& from, tables::Tables& to, bool with_data) {
  std::vector<tables::Table*> sources = from.all();
  std::erase(sources, from.l3 ? from.l3.get() : from.l2.get());
  std::erase(sources, from.rows.get());
  const std::vector<tables::Table*> copies = to.all();
  for (size_t table = 0; table < copies.size(); ++table) {
    if (with_data || (copies[table] != to.l1d.get() && copies[table] != to.l2.get()))
      std::ranges::copy(sources[table]->state(), copies[table]->state().begin());
  }
}

/// The last cache, if it is not the first, and memory.
struct SharedLevels {
  SharedLevels(const machine::Machine& machine, tables::Tables& tables)
      : ports(tables), memory(machine.memory, ports.rows ? &*ports.rows : nullptr) {
    ports.begin_segment(false);
    if (ports.l2) cache.emplace(ports.l3 ? *ports.l3 : *ports.l2, wiring_of(machine, machine.last_level(), memory));
  }

  tables::Ports ports;
  MainMemory memory;
  std::optional<TimedCache> cache;
};

}  // namespace

class Chip::Parts {
 public:
  Parts(const machine::Machine& machine, guest::Process& process, tables::Tables& tables, Options options,
        Follower* follower, const PrivateTables& earlier)
      : process_(process),
        follower_(follower),
        clock_mhz_(machine.core.clock_mhz),
        most_in_a_cycle_(machine.core.dispatch_width + machine.core.fetch_width + 1),
        shared_(machine, tables),
        directory_{machine.coherence, shared_.cache ? static_cast<Level&>(*shared_.cache) : shared_.memory,
                   shared_.cache ? &*shared_.cache : nullptr} {
    const machine::Machine own = without_shared_level(machine);
    options.on_marker = [this](guest::Marker marker, const machine::Counters& /*own*/) { note(marker); };
    for (guest::Cpu cpu = 0; cpu < machine.core.count; ++cpu) {
      tables_.emplace_back(own);
      if (cpu == 0 || follower != nullptr) copy_private_tables(tables, tables_.back(), cpu == 0);
      for (size_t index = 0;
           tables::Table * table : earlier.empty() ? std::vector<tables::Table*>() : tables_.back().all())
        std::ranges::copy(earlier[cpu][index++], table->state().begin());
      const Seat seat{cpu, &agents_.emplace_back(directory_), &stores_, follower};
      members_.push_back({make_chip_core(machine, process, tables_.back(), options, seat), &process.hart(cpu)});
    }
  }

  std::vector<machine::Counters> run_until(InstructionCount limit,
                                           const std::function<void(InstructionCount)>& on_progress) {
    executed_ = process_.position();
    limit_ = limit;
    began_ = now_;
    first_instruction_ = executed_;
    markers.clear();
    stores_ = {};
    process_.spread();
    for (Member& member : members_) member.core->sit_down(now_);
    pass_on_calls(now_);
    for (InstructionCount report = executed_; awake_ != 0; cycle()) {
      if (is_abandoned_) return {};
      if (executed_ < report) continue;
      on_progress(executed_);
      report = executed_ + progress_stride;
    }

    for (const Member& member : members_) now_ = std::max(now_, member.core->stopped_at());
    std::vector<machine::Counters> counters;
    counters.reserve(members_.size());
    for (Member& member : members_) counters.push_back(member.core->stand_up(now_));
    process_.set_cycles(now_ - began_);
    process_.gather(elapsed());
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
  machine::Counters counters_of(guest::Cpu cpu) const { return members_[cpu].core->counters_so_far(); }

  const Stays& stays_of(guest::Cpu cpu) const { return members_[cpu].core->stays(); }

  void recall(guest::Cpu cpu) {
    Member& member = members_[cpu];
    if (!member.is_lent) return;
    member.next = std::min(member.next, now_ + 1);
    soonest_ = std::min(soonest_, member.next);
  }

  void check_coherence() const {
    for (const Agent& agent : agents_) agent.check();
  }

  std::vector<CountedMarker> markers;
  bool counts_instructions_as_time = false;

 private:
  struct Member {
    std::unique_ptr<ChipCore> core;
    const isa::Hart* hart;
    Cycle next = Cycle::never();
    bool is_lent = false;  ///< `next` is then when to ask the follower.
  };

  /// In nanoseconds.
  uint64_t elapsed() const {
    return counts_instructions_as_time ? executed_ - first_instruction_ : (now_ - began_) * 1000 / clock_mhz_;
  }

  void note(guest::Marker marker) {
    if (!guest::is_about_statistics(marker)) return;
    machine::Counters total;
    for (const Member& member : members_) total += member.core->counters_so_far();
    total["cycles"] = now_ + 1 - began_;
    markers.push_back({marker, total});
  }

  /// Simulates the present cycle, and moves on to the next in which anything happens.
  void cycle() {
    const uint64_t time = elapsed();
    process_.set_cycles(now_ - began_);
    if (time >= process_.alarm()) [[unlikely]] {
      process_.ring_alarm(time);
      pass_on_calls(now_);
    }
    soonest_ = Cycle::never();
    for (uint64_t rest = awake_; rest != 0;) {
      const auto cpu = static_cast<guest::Cpu>(take_lowest(rest));
      Member& member = members_[cpu];
      if (member.next == now_) step(cpu, member, time);
      soonest_ = std::min(soonest_, member.next);
    }
    if (awake_ == 0) return;
    const uint64_t wait = std::min<uint64_t>(std::max(process_.alarm(), time) - time, 1 << 20);
    now_ = soonest_ == now_ + 1 ? soonest_ : std::min(soonest_, now_ + (1 + wait * clock_mhz_ / 1000));
  }

  void step(guest::Cpu cpu, Member& member, uint64_t time) {
    const InstructionCount before = member.hart->executed;
    const uint64_t allowance = limit_ - executed_;
    process_.set_time(cpu, time);
    member.next = member.is_lent ? stand_in(cpu, member)
                                 : member.core->step(allowance < most_in_a_cycle_ ? allowance : ChipCore::no_limit);
    executed_ += member.hart->executed - before;
    if (member.next == Cycle::never()) [[unlikely]] {
      member.is_lent = member.core->lends_hart();
      if (member.is_lent) member.next = now_ + 1;
      if (!member.is_lent) awake_ &= ~(uint64_t{1} << cpu);
    }
    if (process_.has_calls()) [[unlikely]]
      pass_on_calls(now_ + 1);
  }

  Cycle stand_in(guest::Cpu cpu, Member& member) {
    const std::optional<Cycle> next = process_.has_ended() ? std::nullopt : follower_->stand_in(cpu, now_);
    member.is_lent = next.has_value();
    return next ? *next : member.core->take_hart_back(now_ + 1);
  }

  void pass_on_calls(Cycle earliest) {
    for (uint64_t rest = process_.take_calls(); rest != 0;) {
      const size_t cpu = take_lowest(rest);
      Member& member = members_[cpu];
      if (member.is_lent) {
        member.next = std::min(member.next, earliest);
      } else {
        member.next = member.core->call(earliest);
      }
      soonest_ = std::min(soonest_, member.next);
      awake_ &= ~(uint64_t{1} << cpu);
      if (member.next != Cycle::never()) awake_ |= uint64_t{1} << cpu;
    }
  }

  guest::Process& process_;
  Follower* follower_;
  uint64_t clock_mhz_;
  uint64_t most_in_a_cycle_;  ///< More instructions than a core can execute.
  SharedLevels shared_;
  Directory directory_;
  StoreOrder stores_;
  std::deque<tables::Tables> tables_;
  std::deque<Agent> agents_;
  std::vector<Member> members_;

  Cycle now_;
  Cycle began_;
  Cycle soonest_;
  uint64_t awake_ = 0;  ///< A bit for each core. The others cost no time.
  InstructionCount first_instruction_;
  InstructionCount executed_;
  InstructionCount limit_;
  bool is_abandoned_ = false;
};

Chip::Chip(const machine::Machine& machine, guest::Process& process, tables::Tables& tables, const Options& options,
           Follower* follower)
    : parts_(std::make_unique<Parts>(machine, process, tables, options, follower, PrivateTables())) {}

Chip::Chip(const machine::Machine& machine, guest::Process& process, tables::Tables& tables, const PrivateTables& own)
    : parts_(std::make_unique<Parts>(machine, process, tables, Options{.keeps_stays = true}, nullptr, own)) {}

Chip::~Chip() = default;

std::vector<machine::Counters> Chip::run_until(InstructionCount limit,
                                               const std::function<void(InstructionCount)>& on_progress) {
  return parts_->run_until(limit, on_progress);
}

Chip::PrivateTables Chip::private_tables() const { return parts_->private_tables(); }
const Stays& Chip::stays_of(guest::Cpu cpu) const { return parts_->stays_of(cpu); }

const std::vector<CountedMarker>& Chip::markers() const { return parts_->markers; }
void Chip::count_instructions_as_time() { parts_->counts_instructions_as_time = true; }

void Chip::abandon() { parts_->abandon(); }
void Chip::recall(guest::Cpu cpu) { parts_->recall(cpu); }
Cycle Chip::now() const { return parts_->now(); }
machine::Counters Chip::counters_of(guest::Cpu cpu) const { return parts_->counters_of(cpu); }

void Chip::check_coherence() const { parts_->check_coherence(); }

}  // namespace tdsim::core
