// What to simulate, and what came of it.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tdsim/cluster/clock.hpp"
#include "tdsim/core/gaps.hpp"
#include "tdsim/guest/atlas.hpp"
#include "tdsim/guest/local_host.hpp"
#include "tdsim/guest/process.hpp"
#include "tdsim/guest/transcript.hpp"
#include "tdsim/logical/fast_gears.hpp"
#include "tdsim/logical/visits.hpp"
#include "tdsim/machine/counters.hpp"
#include "tdsim/machine/machine.hpp"
#include "tdsim/timediv/estimate.hpp"
#include "tdsim/timediv/keeper.hpp"
#include "tdsim/timediv/usage.hpp"

namespace tdsim::timediv {

/// What is simulated again when an interval turns out to have started from a wrong guess.
enum class Recovery : uint8_t {
  repair,    ///< The segments that the difference reaches.
  interval,  ///< All of it, as in the paper.
  none,      ///< Nothing is verified, so the result is only near the truth. It shows that tests can tell.
};

/// How the work is done. With any recovery but `none`, nothing here changes the result.
struct Method {
  Recovery recovery = Recovery::repair;
  /// Instructions simulated in detail before an interval, to fill the pipeline.
  uint64_t overlap = 1000;
  /// Instructions that a pathfinder runs logically before each overlap. Any before those run functionally.
  uint64_t warming = uint64_t{1} << 62;
  /// Ranks that run logically. By default their number follows from that of all ranks.
  std::optional<int> pathfinders;
  /// Instructions for which one of several pathfinders warms the caches. By default it follows from their size.
  std::optional<uint64_t> leg;
  /// Instructions between two cuts.
  uint64_t segment = 2048;
  /// Bytes that a rank keeps for intervals not yet verified, before it waits for them.
  size_t history_budget = size_t{160} << 20;
  logical::Engine engine = logical::Engine::jit;
  /// Dividing pays between two readings of the guest's clock that are so many instructions apart.
  uint64_t shortest_divided = 1'000'000;
};

/// What the guest's clocks count.
enum class GuestClock : uint8_t {
  instructions,
  /// Only the detailed gear knows them, so under any other policy the clocks count instructions.
  cycles,
  /// Instructions, and cycles while the threads run on a chip. It is for a chip whose guest has no effects, such as in
  /// a sample, and for a run that was stored in format 1.
  cycles_on_chip,
};

struct Progress {
  uint64_t measured = 0;
  /// Instructions to measure in all, once that is known.
  std::optional<uint64_t> total;
  /// How many of both an earlier run had measured.
  uint64_t resumed = 0;
  /// A sampling policy goes through the run several times, and counts them from 1.
  uint64_t pass = 0;
};

/// The checkpoint that a run starts from. By default it is the program's start, with cold tables.
struct Departure {
  std::string name;
  InstructionCount position;
  StateChange tables;  ///< From nothing.
  tables::BranchHistory history = 0;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& name& position& tables& history;
  }
};

/// A region of code that is counted by itself too.
struct CountedRegion {
  std::string name;
  logical::CodeRegion code;
  std::string variant;  ///< The file that takes its place, if any does.
};

/// Empty once it has grown too long.
using Transcript = std::optional<std::vector<guest::Exchange>>;

struct Job {
  guest::Command command;
  guest::Surroundings surroundings;
  std::function<std::unique_ptr<guest::Host>(const guest::Surroundings&)> make_host = guest::make_local_host;
  machine::Machine machine;
  Departure departure;
  /// What comes before this runs functionally, and leaves the tables as they are.
  InstructionCount begin;
  InstructionCount limit = InstructionCount::never();
  core::Gaps gaps;
  /// Whether to measure only the regions that the guest marks. `begin` and `limit` then count their instructions.
  bool roi = false;
  std::optional<CountedRegion> region;
  /// The engine finds them.
  std::vector<InstructionCount> region_edges;
  /// In place of the usual number of instructions after which a chip empties its pipelines. It changes the result.
  std::optional<uint64_t> between_chip_stops;
  Method method;
  /// Where a long journal spills to.
  std::filesystem::path scratch_directory = ".";
  /// Called often.
  std::function<void(const Progress&)> on_progress = [](const Progress&) {};

  /// Where an earlier run of the same job had come to.
  std::optional<Milestone> start;
  /// These two may be null.
  Keeper* keeper = nullptr;
  const Interruption* interruption = nullptr;

  /// The engine's own, for saving a run on several cores.
  std::shared_ptr<Transcript> transcript;

  /// The engine's too: where the series begin, which stays when a run is resumed, and what a survey has found.
  InstructionCount origin;
  std::optional<guest::Atlas> atlas;

  /// By default instructions on one core, and cycles on several.
  std::optional<GuestClock> clock;
  /// So many instructions before the first that is measured run logically, and warm the tables.
  uint64_t warming_before = 0;
  /// What an earlier run of the same job had noted.
  Notes notes;

  GuestClock guest_clock() const {
    return clock.value_or(machine.core.count > 1 ? GuestClock::cycles : GuestClock::instructions);
  }
  InstructionCount warming_begins() const { return begin - std::min(warming_before, begin - departure.position); }
  /// Takes a new process to `begin`. The warmer's cold tables and its history become those that measuring starts with.
  void run_to_begin(guest::Process& process, logical::FastGears& gears, logical::Warmer& warmer) const;
  InstructionCount next_mark(InstructionCount position) const { return Series::next_mark(origin, position); }
  /// Unless there is one already, the host must be the one that really has the files.
  guest::Atlas atlas_of(guest::Process& process, guest::Host& host) const;
  /// Gives cold tables the departure's contents, and returns its history.
  tables::BranchHistory warm(tables::Tables& tables) const;
  /// As --skip has it.
  uint64_t skipped() const { return roi ? begin.value() : begin - departure.position; }
  bool is_interrupted() const { return interruption != nullptr && *interruption; }
  /// Whoever runs the guest against its host calls this often.
  void tend() const {
    if (keeper != nullptr) keeper->tend();
  }
  bool wants_milestone() const { return keeper != nullptr && keeper->wants_milestone(); }
};

struct Result {
  machine::Detail detail = machine::Detail::detailed;
  machine::Counters counters;
  /// Each core's own, if there are several and they were timed.
  std::vector<machine::Counters> cores;
  /// Empty under a sampling policy. The atlas names its code.
  Chronicle chronicle;
  guest::Atlas atlas;
  /// Empty if the run stopped at its limit.
  std::optional<guest::Ending> ending;
  /// How many regions of interest the guest marked, if they were asked for.
  std::optional<uint64_t> regions;

  /// Of the job's region of code, in the measured part. Its cycles are among the counters.
  struct Visited {
    uint64_t visits = 0;
    uint64_t instructions = 0;
  };
  std::optional<Visited> visited;

  /// Under a sampling policy. The counters are then estimates too.
  std::optional<Estimate> estimate;

  Rework rework;
  /// Those that one rank simulated alone: on several cores, or close to readings of a clock that follows cycles.
  uint64_t undivided_instructions = 0;
  /// Those that an earlier run had measured.
  uint64_t resumed_instructions = 0;
  cluster::Seconds projected{0};
  std::vector<RankUsage> ranks;

  guest::Conduct conduct;
  /// What the guest's clocks did count.
  GuestClock clock = GuestClock::instructions;

  /// Never an estimate.
  uint64_t instructions() const { return estimate ? estimate->instructions : counters["instructions"]; }
};

}  // namespace tdsim::timediv
