// The probe runs the guest once. Now and then it stops for a sample: a stretch in the logical mode, which also warms
// the tables, and then one in detail. The samples are as frequent as a fixed share of the sequential time allows.
#include <sys/mman.h>

#include <algorithm>
#include <optional>

#include "logical_probe.hpp"
#include "repair_probe.hpp"
#include "tdsim/core/chip.hpp"
#include "tdsim/journal/rewinding_host.hpp"
#include "tdsim/run/prepass.hpp"
#include "tdsim/support/host_memory.hpp"
#include "tdsim/support/mapping.hpp"
#include "tdsim/timediv/intervals.hpp"

namespace tdsim::predict {
namespace {

using cluster::Seconds;

// These constants are tdsim's own choices. They trade the probe's time against the noise in its measurements.

/// The budget for the whole probe, as a share of the sequential time. docs/cluster.md gives what probes really take.
constexpr double probe_share = 0.07;
/// The samples get this share even if the functional mode uses up the whole budget.
constexpr double min_sample_share = 0.02;
/// The samples' budget is divided among the detailed mode, the logical mode and the repair probe.
constexpr double detailed_part = 0.55;
constexpr double logical_part = 0.25;
constexpr double repair_part = 0.2;

/// A detailed sample has five pieces of this many instructions: one on cold host caches, one plain, two recorded and
/// one plain. The plain ones lie on both sides, so that a drift does not look like a cost of recording.
constexpr uint64_t piece_length = 40'000;
constexpr uint64_t sample_length = 5 * piece_length;
/// A long run needs no more samples than this for each doubling of its length.
constexpr uint64_t max_samples_per_doubling = 300;

/// In a virtual machine this can take a tenth of a short run on many ranks. It asks for huge pages, as the heap does.
Seconds time_first_touch() {
  constexpr size_t size = 16 << 20;
  Mapping memory(size, PROT_READ | PROT_WRITE, 0);
  memory.prefer_huge_pages(0, size);
  const Seconds before = cluster::thread_time();
  for (size_t offset = 0; offset < size; offset += guest::page_size)
    *static_cast<volatile std::byte*>(memory.data() + offset) = {};
  return (cluster::thread_time() - before) / size;
}

class Probe {
 public:
  Probe(const job::Params& params, const job::Monitor& monitor, journal::RewindingHost& host)
      : params_(params),
        monitor_(monitor),
        host_(host),
        process_(params.command, host, guest::Rewindable::yes),
        emulator_(process_, params.options.engine),
        simulator_(params, process_),
        warmer_(params.options, simulator_.tables) {
    params.stop_before_chip(process_);
  }

  CostProfile run() {
    profile_.start_up = cluster::thread_time();
    run_functional(params_.warming_begin);
    run_logical(params_.begin);
    profile_.begin = process_.position();
    add_point({}, {});
    while (has_work()) take_sample();
    profile_.resident_bytes = peak_resident_bytes() - repair_bytes_;
    if (params_.has_stopped_before_chip(process_)) sample_chip();
    profile_.instructions = process_.position() - profile_.begin;
    profile_.freed_bytes = process_.memory().freed_bytes();
    profile_.has_read_clock = process_.guest_events().has_read_clock;

    profile_.recording =
        std::max(0.0, recorded_.per_instruction() / std::max(plain_.per_instruction(), min_divisor) - 1);
    profile_.cold_start =
        (cold_.per_instruction() > plain_.per_instruction() ? cold_.per_instruction() - plain_.per_instruction()
                                                            : Seconds(0)) *
        piece_length;
    repair_probe_.fill_in(profile_);
    profile_.first_touch = time_first_touch();
    profile_.logical_shares = warmer_.shares(logical_.time - profile_.translating);
    return profile_;
  }

 private:
  static constexpr Seconds min_divisor{1e-15};

  bool has_work() const { return !process_.has_ended() && process_.position() < params_.limit; }
  InstructionCount after(uint64_t count) const { return std::min(params_.limit, process_.position() + count); }
  Seconds sequential() const { return profile_.points.back().detailed; }

  double sample_share() const {
    const double functional = (profile_.points.back().functional - profile_.at(profile_.begin).functional) /
                              std::max(sequential(), min_divisor);
    return std::max(probe_share - functional, min_sample_share);
  }

  void take_sample() {
    const uint64_t done = process_.position() - profile_.begin;
    // The gap is jittered by up to a half either way, so that the samples do not keep step with a loop.
    const double jitter = 0.5 + static_cast<double>(mix(done, 1) % 1024) / 1024;
    // `affordable` is the gap that keeps detailed samples within their budget. Early gaps are shorter, so that a short
    // run gets samples too, and late ones grow with the run.
    const auto affordable = static_cast<uint64_t>(sample_length / (detailed_part * sample_share()));
    const auto gap = static_cast<uint64_t>(
        jitter * static_cast<double>(std::max(std::min(affordable, done), done / max_samples_per_doubling)));

    // This time is in units of one detailed instruction. The logical mode is taken to be ten times as fast until it has
    // been measured.
    const double affordable_time = logical_part * sample_share() * static_cast<double>(std::min(gap, affordable));
    const double logical_speedup =
        logical_.per_instruction() > min_divisor ? plain_.per_instruction() / logical_.per_instruction() : 10;
    const uint64_t warming = std::min(gap / 2, static_cast<uint64_t>(affordable_time * logical_speedup));
    run_functional(after(gap - warming));
    const TimedRun logical = run_logical(after(warming));
    if (done != 0 && has_work() && repair_probe_.time() < repair_part * sample_share() * sequential()) probe_repair();
    add_point(logical, run_detailed());
    monitor_.on_progress({process_.position() - profile_.begin});
  }

  /// The JIT's overhead is paid once, so it is kept out of a mode's time per instruction. It includes interpreting
  /// untranslated code only for the logical mode, since the interpreter's speed is measured only there.
  Seconds functional_overhead() const { return emulator_.functional_overhead().translating; }
  Seconds cost_of(const logical::JitOverhead& overhead) const {
    return overhead.translating +
           repair_probe_.interpreting().per_instruction() * static_cast<double>(overhead.interpreted);
  }

  void run_functional(InstructionCount end) {
    const Seconds before = functional_overhead();
    TimedRun timed = TimedRun::of(process_, [&] { emulator_.run_functional(end); });
    timed.time -= functional_overhead() - before;
    functional_ += timed;
  }

  TimedRun run_logical(InstructionCount end) {
    const Seconds before = cost_of(emulator_.logical_overhead());
    TimedRun timed = TimedRun::of(process_, [&] { warmer_.run(process_, emulator_, end); });
    logical_ += timed;
    const Seconds overhead = std::min(cost_of(emulator_.logical_overhead()) - before, timed.time);
    timed.time -= overhead;
    logical_overhead_ += overhead;
    profile_.translating += overhead;
    return timed;
  }

  /// The second interval begins where a real one would.
  void probe_repair() {
    const uint64_t alignment = timediv::SchedulingState::initial(params_, 2).alignment;
    const uint64_t boundary = process_.position().value() + RepairProbe::interval_length;
    if (alignment <= 2 * RepairProbe::interval_length) run_logical(after(alignment - 1 - (boundary - 1) % alignment));
    if (!has_work()) return;
    const uint64_t before = peak_resident_bytes();
    repair_probe_.run(process_, simulator_, warmer_.history());
    repair_bytes_ += peak_resident_bytes() - before;
  }

  TimedRun run_detailed() {
    if (!has_work()) return {};
    core::Core& core = *simulator_.core;
    const auto run_piece = [&] { return TimedRun::of(process_, [&] { core.run_until(after(piece_length), false); }); };
    core.start(warmer_.history());
    const TimedRun cold = run_piece();
    TimedRun plain = run_piece();
    if (has_work()) {
      timediv::Rewinder rewinder(process_, emulator_.interpreter());
      timediv::RecordedInterval record({process_.position(), after(2 * piece_length)}, simulator_);
      recorded_ += TimedRun::of(process_, [&] { record_all(record, simulator_, rewinder); });
      rewinder.forget_all();
    }
    plain += run_piece();
    if (!core.has_finished()) warmer_.history() = core.stop();
    cold_ += cold;
    plain_ += plain;
    return plain.instructions != 0 ? plain : cold;
  }

  /// Extends the profile to the present position. The latest samples stand for the whole stretch since the previous
  /// point.
  void add_point(TimedRun logical, TimedRun detailed) {
    CostProfile::Point point = profile_.points.back();
    const auto length = static_cast<double>(process_.position() - point.position);
    if (detailed.instructions != 0) latest_detailed_ = detailed;
    if (logical.instructions != 0) latest_logical_ = logical;
    if (functional_.instructions != 0) latest_functional_ = std::exchange(functional_, {});

    point.position = process_.position();
    point.functional +=
        latest_functional_.per_instruction() * length + functional_overhead() - counted_functional_overhead_;
    counted_functional_overhead_ = functional_overhead();
    point.logical += latest_logical_.per_instruction() * length + std::exchange(logical_overhead_, {});
    point.detailed += latest_detailed_.per_instruction() * length;
    point.bytes = static_cast<double>(host_.unreferenced_bytes());
    profile_.points.push_back(point);
  }

  /// Times the part of the run that is on several cores. Between samples the threads take turns and hardly spin, so the
  /// count of instructions is only a guess at a chip's.
  void sample_chip() {
    core::Chip chip(params_.machine, process_, simulator_.tables);
    const InstructionCount begin = process_.position();
    const uint64_t length = sample_length * params_.machine.core.count / 2;
    do {
      const InstructionCount from = process_.position();
      const TimedRun timed = TimedRun::of(process_, [&] { chip.run_until(after(length), [](InstructionCount) {}); });
      emulator_.run_functional(
          after(std::min(static_cast<uint64_t>(static_cast<double>(length) / (probe_share - min_sample_share)),
                         process_.position() - begin)));
      profile_.undivided += timed.per_instruction() * static_cast<double>(process_.position() - from);
      monitor_.on_progress({process_.position() - profile_.begin});
    } while (has_work());
    profile_.resident_bytes = peak_resident_bytes();
  }

  const job::Params& params_;
  const job::Monitor& monitor_;
  journal::RewindingHost& host_;
  guest::Process process_;
  logical::Emulator emulator_;
  job::Simulator simulator_;
  LogicalProbe warmer_;
  RepairProbe repair_probe_;
  uint64_t repair_bytes_ = 0;  ///< What the repair probe has added to the peak of resident memory.

  CostProfile profile_;
  TimedRun functional_;  ///< What has run since the latest point.
  TimedRun logical_, cold_, plain_, recorded_;
  TimedRun latest_functional_, latest_logical_, latest_detailed_;
  Seconds counted_functional_overhead_{0};  ///< The part that the points already include.
  Seconds logical_overhead_{0};             ///< The logical mode's since the latest point.
};

}  // namespace

CostProfile::Point CostProfile::at(InstructionCount position) const {
  const auto next = std::ranges::upper_bound(points, position, {}, &Point::position);
  if (next == points.end()) return points.back();
  const Point& last = *std::prev(next);
  const double part =
      static_cast<double>(position - last.position) / static_cast<double>(next->position - last.position);
  const auto between = [&](auto Point::*member) { return last.*member + ((*next).*member - last.*member) * part; };
  return {position, between(&Point::functional), between(&Point::logical), between(&Point::detailed),
          between(&Point::bytes)};
}

CostProfile probe(const job::Job& job) {
  journal::Store journal(job.scratch_directory);
  const std::unique_ptr<guest::Host> host = guest::make_local_host(job.host_environment);
  job::Params params = job::Params::of(job);
  const Seconds before = cluster::thread_time();
  if (job.spec.roi) params = run::run_prepass(job, params, *host, journal).params;
  const Seconds prepass_time = cluster::thread_time() - before;

  // After a pre-pass, the journal answers everything.
  journal::RewindingHost rewinding(*host, journal);
  CostProfile profile = std::make_unique<Probe>(params, job.monitor, rewinding)->run();
  profile.start_up = std::max(profile.start_up, prepass_time);
  if (job.spec.roi && job.spec.machine.core.count > 1) {  // A chip runs such a job from its first region on.
    profile.undivided += profile.points.back().detailed;
    std::erase_if(profile.points, [&](const CostProfile::Point& point) { return point.position > profile.begin; });
  }
  return profile;
}

}  // namespace tdsim::predict
