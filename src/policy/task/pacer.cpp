// Simulates a leg on a chip whose cores lend out their harts. A fast instance runs at once in the functional gear, and
// its core then stays idle for as long as it is taken to last, so the guest's own scheduler sees realistic times.
//
// The runtime is always simulated in detail, since its locks are what limits many threads. But a core that spins lends
// its hart too, until the word that it waits for changes.
#include "task/pacer.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "sampling.hpp"
#include "spin_watch.hpp"
#include "task/block_model.hpp"
#include "tdsim/core/chip.hpp"
#include "tdsim/support/plain_archive.hpp"

namespace tdsim::policy {
namespace {

using guest::Cpu;
using Mode = Phases::Mode;

/// A spinning thread is run so often, in cycles, so that it gives up and sleeps in time.
constexpr uint64_t spin_stride = 20'000;
/// One that has spun for longer is no longer active.
constexpr uint64_t long_wait = 100'000;
constexpr uint64_t timed_laps = 64;
/// A shorter instance is mostly the pipeline's latency, and no sample.
constexpr uint64_t shortest_sample = 50;

Measures measures_of(const machine::Counters& counters, uint64_t instructions, uint64_t cycles) {
  Measures measures{static_cast<double>(instructions), 0, static_cast<double>(cycles)};
  std::ranges::transform(counters.values, measures.counters.begin(),
                         [](uint64_t value) { return static_cast<double>(value); });
  measures.counters[machine::Counter("digest").index()] = measures.counters[machine::Counter("idle").index()] = 0;
  return measures;
}

class Pacer final : public core::Follower {
 public:
  Pacer(timediv::Replay& replay, const LegOrder& order, const Leg& leg, const Tracker& tracker)
      : replay_(replay),
        process_(replay.process()),
        machine_(replay.job().machine),
        leg_(leg),
        tracker_({}),
        blocks_(process_.memory()),
        gears_(process_, replay.job().method.engine, {&tracker_, &blocks_}),
        phases_(order.census.types, order.pacing, machine_.core.count, leg.work),
        lanes_(machine_.core.count),
        tables_(machine_),
        chip_(machine_, process_, tables_, {}, this) {
    tracker_.copy(tracker);
    tracker_.on_change = [this](const isa::Hart&) { return has_changed_pursuit_ = true; };
  }

  void run() {
    chip_.run_until(InstructionCount::never(), [this](InstructionCount) { replay_.tend(); });
  }

  LegReading conclude() {
    for (size_t index = 0; index < lent_.counters.size(); ++index)
      reading_.counters.values[index] = static_cast<uint64_t>(std::llround(std::max(lent_.counters[index], 0.0)));
    for (Cpu cpu = 0; cpu < lanes_.size(); ++cpu) reading_.counters += chip_.counters_of(cpu);
    const auto [correction, standard_error] = phases_.conclude();
    reading_.counters["cycles"] = static_cast<uint64_t>(static_cast<double>(chip_.now().value()) * (1 + correction));
    reading_.standard_error = standard_error;
    reading_.phases = phases_.count();
    reading_.chart = phases_.chart();
    return reading_;
  }

 private:
  /// Where some measuring in detail began.
  struct Mark {
    Cycle cycle;
    InstructionCount position;
    machine::Counters counters;
  };
  /// What a core's thread is at.
  struct Lane {
    uint64_t thread = 0;
    bool must_look = true;
    bool is_work = false;
    Mode mode = Mode::none;
    Mark began;
    SignatureSum signature;
    double modelled_cycles = 0;
    uint64_t in_block = 0;
    bool begins_task = false;

    /// While its hart is lent: until when the time is accounted for.
    double clock = 0;
    bool needs_kernel = false;
    SpinWatch watch;
    std::optional<Mark> spin_began;
    std::optional<guest::Spin> spin;
    const Measures* spin_rate = nullptr;
    Cycle waits_since;
  };
  struct BlockFacts {
    Signature signature;
    double cpi = 0;
  };

  // In detail

  bool follow(Cpu cpu, Address pc, const isa::Instruction& instruction, Cycle now) override {
    Lane& lane = lanes_[cpu];
    const isa::Hart& hart = process_.hart(cpu);
    ++reading_.simulated;
    if (std::exchange(lane.thread, hart.registers[isa::tp]) != hart.registers[isa::tp]) drop(cpu);
    if (lane.is_work) add_work(1);
    if (lane.mode == Mode::detailed) {
      ++lane.in_block;
      if (isa::is_transfer(instruction.kind)) sign(lane, blocks_.at(pc), std::exchange(lane.in_block, 0));
    }
    if (instruction.kind == isa::Kind::store || instruction.kind == isa::Kind::atomic)
      wake_spinners(Address(hart.registers[instruction.rs1] + static_cast<uint64_t>(instruction.immediate)));

    const bool has_changed = tracker_.places.contains(hart.pc) && note_arrival(lane, hart);
    if (has_changed || lane.must_look ||
        (lane.mode == Mode::detailed && hart.executed - lane.began.position >= longest_instance)) {
      end_detailed(cpu, now);
      return begin(cpu, now) == Mode::fast;
    }
    return lane.watch.follow(pc, hart, process_.memory()) && lends_to_spin(cpu, pc, now);
  }

  void follow_trap(Cpu cpu, Address pc, Cycle now) override {
    const isa::Hart& hart = process_.hart(cpu);
    end_detailed(cpu, now);
    lanes_[cpu].must_look = true;
    if (hart.pc == pc + 4 && tracker_.places.contains(hart.pc)) note_arrival(lanes_[cpu], hart);
    wake_spinners();
  }

  bool note_arrival(Lane& lane, const isa::Hart& hart) {
    const uint64_t before = tracker_.tasks_begun();
    const bool has_changed = tracker_.note_arrival(hart);
    lane.begins_task |= tracker_.tasks_begun() != before;
    return has_changed;
  }

  Mode begin(Cpu cpu, Cycle now) {
    Lane& lane = lanes_[cpu];
    const Tracker::Pursuit pursuit = tracker_.pursuit_of(process_.hart(cpu));
    lane.must_look = false;
    lane.is_work = pursuit.is_work;
    lane.mode = pursuit.is_in_runtime ? Mode::none : phases_.begin(cpu, pursuit.type, active_threads(now));
    reading_.tasks_in_detail += std::exchange(lane.begins_task, false) && lane.mode != Mode::fast ? 1U : 0U;
    lane.signature = {};
    lane.modelled_cycles = 0;
    lane.in_block = 0;
    lane.watch.reset();
    lane.spin_began.reset();
    if (lane.mode == Mode::detailed) lane.began = mark(cpu, now);
    lane.clock = static_cast<double>(now.value());
    return lane.mode;
  }

  void end_detailed(Cpu cpu, Cycle now) {
    Lane& lane = lanes_[cpu];
    if (lane.mode != Mode::detailed) return;
    if (lane.in_block != 0) sign(lane, blocks_.at(process_.hart(cpu).pc), lane.in_block);
    if (lane.signature.instructions() < shortest_sample) return drop(cpu);
    Measures measures = measures_of(chip_.counters_of(cpu) - lane.began.counters, lane.signature.instructions(),
                                    now - lane.began.cycle);
    measures.modelled_cycles = lane.modelled_cycles;
    phases_.end_detailed(cpu, {lane.signature.mean(), measures});
    lane.mode = Mode::none;
  }

  void drop(Cpu cpu) {
    phases_.drop(cpu);
    lanes_[cpu].mode = Mode::none;
    lanes_[cpu].must_look = true;
  }

  Mark mark(Cpu cpu, Cycle now) const { return {now, process_.hart(cpu).executed, chip_.counters_of(cpu)}; }

  void sign(Lane& lane, const logical::Blocks::Block& block, uint64_t instructions) {
    if (facts_.size() <= block.index) facts_.resize(block.index + 1);
    BlockFacts& facts = facts_[block.index];
    if (facts.cpi == 0)
      facts = {signature_of_block(block.last.value()), modelled_cpi(machine_, process_.memory(), block)};
    lane.signature.add(facts.signature, instructions);
    lane.modelled_cycles += facts.cpi * static_cast<double>(instructions);
  }

  size_t active_threads(Cycle now) const {
    size_t count = 0;
    for (Cpu cpu = 0; cpu < lanes_.size(); ++cpu)
      count += process_.is_running(cpu) && (!lanes_[cpu].spin || now - lanes_[cpu].waits_since <= long_wait) ? 1U : 0U;
    return std::max<size_t>(count, 1);
  }

  void add_work(uint64_t instructions) {
    reading_.work += instructions;
    if (reading_.work >= leg_.work && !leg_.ends_run) chip_.abandon();
  }

  // Lent

  std::optional<Cycle> stand_in(Cpu cpu, Cycle now) override {
    Lane& lane = lanes_[cpu];
    if (lane.spin) return go_on_spinning(cpu, now);
    // The core needs this long to fill its pipeline again.
    const auto restart = static_cast<double>(machine_.core.redirect_penalty + machine_.core.front_end_depth);
    while (lane.clock - restart <= static_cast<double>(now.value())) {
      if (lane.must_look) {
        const double clock = lane.clock;
        drop(cpu);
        if (std::exchange(lane.needs_kernel, false) || is_called(cpu) || begin(cpu, now) != Mode::fast)
          return std::nullopt;
        lane.clock = clock;
      }
      if (!run_fast(cpu)) return std::nullopt;
    }
    return Cycle(static_cast<uint64_t>(lane.clock - restart) + 1);
  }

  bool is_called(Cpu cpu) const { return process_.deadline(cpu) == InstructionCount(0); }

  /// Returns false if it has come to a trap. Its counts of blocks are left for the caller.
  bool execute(Cpu cpu, uint64_t most) {
    const uint64_t tasks = tracker_.tasks_begun();
    has_changed_pursuit_ = false;
    const bool may_go_on = gears_.stand_in(cpu, most);
    lanes_[cpu].begins_task |= tracker_.tasks_begun() != tasks;
    wake_spinners();
    return may_go_on;
  }

  /// The program may spin in its own code too, which is then for the core to find. False if that is all that it does.
  bool run_fast(Cpu cpu) {
    Lane& lane = lanes_[cpu];
    const isa::Hart& hart = process_.hart(cpu);
    if (guest::find_spin(hart, process_.memory())) {
      drop(cpu);
      lane.must_look = lane.is_work = false;
      return false;
    }
    const InstructionCount end = hart.executed + longest_instance;
    for (uint64_t step = 1000;; step *= 3) {
      lane.needs_kernel = !execute(cpu, std::min(step, end - hart.executed));
      if (lane.needs_kernel || has_changed_pursuit_ || hart.executed == end ||
          guest::find_spin(hart, process_.memory()))
        break;
    }
    for (logical::Blocks::Block& block : blocks_.all()) {
      if (block.instructions != 0) sign(lane, block, std::exchange(block.instructions, 0));
    }
    lane.must_look = true;
    if (lane.signature.instructions() == 0) return true;
    const Measures measures = phases_.end_fast(
        cpu, {lane.signature.mean(), {static_cast<double>(lane.signature.instructions()), lane.modelled_cycles}});
    lent_.add(measures);
    lane.clock += measures.cycles;
    if (lane.is_work) add_work(lane.signature.instructions());
    return true;
  }

  // Spinning

  /// Each loop is timed once, in detail.
  bool lends_to_spin(Cpu cpu, Address pc, Cycle now) {
    Lane& lane = lanes_[cpu];
    const isa::Hart& hart = process_.hart(cpu);
    if (!spin_rates_.contains(pc)) {
      if (lane.watch.laps() == 2 * timed_laps) lane.spin_began = mark(cpu, now);
      if (lane.watch.laps() != 3 * timed_laps || !lane.spin_began) return false;
      const Mark& began = *lane.spin_began;
      const Measures timed =
          measures_of(chip_.counters_of(cpu) - began.counters, hart.executed - began.position, now - began.cycle);
      spin_rates_[pc].add(timed, 1 / std::max(timed.cycles, 1.0));
    }
    lane.spin = guest::find_spin(hart, process_.memory());
    if (!lane.spin) return false;
    end_detailed(cpu, now);
    lane.spin_rate = &spin_rates_[pc];
    lane.waits_since = now;
    lane.clock = static_cast<double>(now.value());
    const auto same =
        std::ranges::find_if(awaited_, [&](const auto& one) { return one.first.word == lane.spin->word; });
    (same != awaited_.end() ? *same : awaited_.emplace_back(*lane.spin, 0)).second |= guest::cpu_bit(cpu);
    return true;
  }

  /// Any store to its line makes a spinning core fetch that again, which holds up the others.
  void wake_spinners(Address stored = Address::never()) {
    std::erase_if(awaited_, [&](const std::pair<guest::Spin, uint64_t>& awaited) {
      const bool loses_line = (awaited.first.word.value() ^ stored.value()) < machine_.l1d.line;
      if (!loses_line && !awaited.first.is_over(process_.memory())) return false;
      for (Cpu cpu = 0; cpu < lanes_.size(); ++cpu) {
        if ((awaited.second & guest::cpu_bit(cpu)) == 0 || !lanes_[cpu].spin) continue;
        lanes_[cpu].must_look = true;
        chip_.recall(cpu);
      }
      return true;
    });
  }

  std::optional<Cycle> go_on_spinning(Cpu cpu, Cycle now) {
    Lane& lane = lanes_[cpu];
    const double cycles =
        static_cast<double>(now.value()) - std::exchange(lane.clock, static_cast<double>(now.value()));
    lent_.add(*lane.spin_rate, cycles);
    bool is_over = lane.must_look || is_called(cpu);
    if (!is_over && cycles >= spin_stride) {
      is_over = !execute(cpu, static_cast<uint64_t>(cycles * lane.spin_rate->instructions)) || has_changed_pursuit_;
      is_over = is_over || !guest::find_spin(process_.hart(cpu), process_.memory());
      for (logical::Blocks::Block& block : blocks_.all()) block.instructions = 0;
    }
    if (!is_over) return now + spin_stride;
    lane.spin.reset();
    lane.must_look = true;
    return std::nullopt;
  }

  timediv::Replay& replay_;
  guest::Process& process_;
  const machine::Machine& machine_;
  const Leg& leg_;
  Tracker tracker_;
  logical::Blocks blocks_;
  logical::FastGears gears_;
  bool has_changed_pursuit_ = false;
  std::vector<BlockFacts> facts_;

  Phases phases_;
  std::vector<Lane> lanes_;
  std::map<Address, Measures> spin_rates_;  ///< For a cycle, by the jump that closes the loop.
  /// With a bit for each core that waits for it.
  std::vector<std::pair<guest::Spin, uint64_t>> awaited_;
  Measures lent_;  ///< All that the cores have not counted.
  LegReading reading_;

  tables::Tables tables_;
  core::Chip chip_;
};

}  // namespace

std::string pace_legs(timediv::Replay& replay, std::string order) {
  const auto plain = from_bytes<LegOrder>(std::move(order));
  Tracker tracker(plain.census.landmarks);
  logical::FastGears gears(replay.process(), replay.job().method.engine, {.watcher = &tracker});
  for (const Leg& leg : plain.census.legs) {
    replay.run_functional(gears, leg.span.begin);
    const auto pacer = std::make_unique<Pacer>(replay, plain, leg, tracker);
    const bool is_whole = replay.try_out(timediv::Replay::Threads::are_spread, [&] { pacer->run(); });
    LegReading reading = pacer->conclude();
    reading.has_strayed = !is_whole;
    replay.report(to_bytes(reading));
  }
  return {};
}

}  // namespace tdsim::policy
