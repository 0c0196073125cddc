#include "tdsim/report/konata.hpp"

#include <algorithm>

#include "tdsim/checkpoint/rehearsal.hpp"
#include "tdsim/core/core.hpp"
#include "tdsim/guest/internal/cycle_clock.hpp"
#include "tdsim/isa/disassembly.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::report {
namespace {

/// In the order of fetch: those of the range, and the discarded ones that were fetched among them.
std::vector<core::Lifetime> lives_in(const timediv::Job& job, KonataRange range) {
  const std::unique_ptr<guest::Host> host = job.make_host(checkpoint::rehearsal_of(job));
  guest::Command command = job.command;
  if (job.guest_clock() == timediv::GuestClock::cycles) command.clock_mhz = job.machine.core.clock_mhz;
  guest::CycleClock clock{.timed_after = job.begin};
  guest::Process process(command, *host);
  tables::Tables tables(job.machine);
  const tables::BranchHistory history = [&] {
    logical::FastGears gears(process, job.method.engine);
    logical::Warmer warmer(tables);
    job.run_to_begin(process, gears, warmer);
    return warmer.history();
  }();
  std::vector<core::Lifetime> lives;
  uint64_t committed = 0;
  const auto take = [&](const core::Lifetime& life) {
    if (committed >= range.begin && committed < range.end) lives.push_back(life);
    committed += life.has_committed ? 1 : 0;
  };
  const auto core = core::make_core(job.machine, process, tables, {.limit = job.limit, .take_lifetime = take});
  core->start(history);
  if (command.clock_mhz != 0) {
    core->set_guest_cycle(process.untimed_cycle());
    clock.now = [&core] { return core->guest_cycle(); };
    process.follow_clock(clock);
  }
  while (committed < range.end && !core->has_finished()) {
    core->run_until(process.position() + 10'000, false);
    job.on_progress({committed, range.end});
  }
  if (committed <= range.begin)
    throw Error("the run is over after {} instructions, before --konata-range; give an earlier one",
                format_grouped(committed));
  std::ranges::sort(lives, {}, &core::Lifetime::number);
  return lives;
}

/// A line of the trace: the beginning of a stage, or the end of the last.
struct Event {
  Cycle time;
  uint32_t id;
  uint8_t stage;
};

constexpr std::array<std::string_view, 4> stage_names{"F", "Ds", "X", "Cm"};

}  // namespace

std::string konata_trace(const timediv::Job& job, KonataRange range) {
  if (job.roi || job.machine.core.count > 1)
    throw Error("--konata follows one core from the start; leave out --roi and --cores");
  const std::vector<core::Lifetime> lives = lives_in(job, range);
  std::vector<Event> events;
  for (uint32_t id = 0; const core::Lifetime& life : lives) {
    for (uint8_t stage = 0;
         const Cycle time : {life.fetched, life.dispatched, life.issued, life.completed, life.left}) {
      if (time != Cycle::never()) events.push_back({time, id, stage});
      ++stage;
    }
    ++id;
  }
  std::ranges::stable_sort(events, std::less(), &Event::time);

  Cycle now = events.front().time;
  std::string text = fmt::format("Kanata\t0004\nC=\t{}\n", now.value());
  const auto out = std::back_inserter(text);
  uint64_t retired = range.begin;
  for (const auto& [time, id, stage] : events) {
    const core::Lifetime& life = lives[id];
    if (time != now) fmt::format_to(out, "C\t{}\n", time - std::exchange(now, time));
    if (stage == 0) {
      fmt::format_to(out, "I\t{0}\t{1}\t0\nL\t{0}\t0\t{2:x}: {3}\n", id, life.number, life.pc.value(),
                     isa::disassemble(life.instruction, life.pc));
    }
    if (stage < stage_names.size()) fmt::format_to(out, "S\t{}\t0\t{}\n", id, stage_names[stage]);
    if (stage == stage_names.size()) fmt::format_to(out, "R\t{}\t{}\t{}\n", id, retired, life.has_committed ? 0 : 1);
    retired += stage == stage_names.size() && life.has_committed ? 1U : 0U;
  }
  return text;
}

}  // namespace tdsim::report
