// A run whose guest's clock follows cycles.
//
// A reading of the clock needs the true cycle, which is known only once everything before it is verified. So the run
// takes turns. Rank 0 simulates alone through the readings. Once the guest has left the clock alone for a while, rank 0
// runs functionally ahead to the next reading, all ranks divide the stretch up to there, and rank 0 goes on from the
// verified state at its end.
#include <algorithm>
#include <utility>

#include "clocked_totals.hpp"
#include "drivers.hpp"
#include "fast_forward.hpp"
#include "tdsim/approach/tuning.hpp"
#include "tdsim/job/simulator.hpp"
#include "tdsim/journal/rewinding_host.hpp"
#include "tdsim/timediv/divided_run.hpp"

namespace tdsim::run {
namespace {

/// The most instructions between two looks at whether to save, stop or divide.
constexpr uint64_t max_stride = 250'000;
/// A cut falls less than this far past its boundary, since no core executes as much in a cycle.
constexpr uint64_t cut_slack = 256;

/// What `ResumePoint::clock` holds.
struct StoredClock {
  ClockedTotals totals;
  std::string readings;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& totals& readings;
  }
};

/// Rank 0's guest, and all that refers to it.
struct ClockedGuest {
  ClockedGuest(const job::Params& params, guest::Host& host, bool has_regions)
      : process(params.command, host, guest::Rewindable::yes),
        emulator(process, params.options.engine),
        simulator(params, process, has_regions) {
    params.stop_before_chip(process);
  }

  guest::Process process;
  logical::Emulator emulator;
  job::Simulator simulator;
};

/// It is the sink of the divided stretches, whose resume points count only from the last pause.
class ClockedRun final : private job::ProgressSink {
 public:
  ClockedRun(RunState& run, InstructionCount begin)
      : run_(run),
        params_(run.params),
        monitor_(run.job.monitor),
        may_divide_(run.can_divide()),
        host_(run.host(), run.journal),
        clock_{.timed_after = begin},
        totals_{.has_regions = run.job.spec.roi},
        boundary_(begin),
        latest_reading_(begin) {
    if (!may_divide_) host_.stop_journalling();
    run.params.set_measured(begin, params_.limit, run.job.spec.warming);
    guest_ = std::make_unique<ClockedGuest>(params_, host_, totals_.has_regions);
    monitor_.poll();
    const cluster::TimeAccount::Scope scope(run.time(), cluster::Activity::functional);
    run.job.resume_point ? resume(*run.job.resume_point) : start();
  }

  job::Result run(timediv::IntervalChooser& intervals) {
    simulate_alone();
    if (!has_finished()) take_turns(intervals);
    run_.ranks.release();
    host_.stop_journalling();
    job::Result result = conclude();
    finish_on_chip(run_, process(), tables(), result);
    result.symbolizer = run_.symbolizer_of(process());
    return run_.with_usage(std::move(result));
  }

 private:
  guest::Process& process() { return guest_->process; }
  tables::Tables& tables() { return guest_->simulator.tables; }
  core::Core& core() { return *guest_->simulator.core; }
  core::StateDelta state() { return core::StateDelta::between({}, guest_->simulator.state()); }
  bool has_finished() { return ended_before_begin_ || core().has_finished(); }

  // Starting

  void start() {
    logical::Warmer warmer(tables());
    if (totals_.has_regions) {
      warmer.history() = params_.start.restore(tables());
      run_to_regions(run_.job, process(), guest_->emulator, warmer, params_.begin, totals_.finder,
                     totals_.profile.dumps);
    } else {
      run_to_begin(params_, monitor_, process(), guest_->emulator, warmer);
    }
    ended_before_begin_ = process().has_ended();
    totals_.cycle = process().untimed_cycle();
    core().start(warmer.history());
    take_readings_from_core();
  }

  void resume(const job::ResumePoint& point) {
    auto stored = from_bytes<StoredClock>(point.clock, point.layout);
    totals_ = std::move(stored.totals);
    clock_.readings = std::move(stored.readings);
    point.is_stale ? rebuild(point.boundary, point.state.pipeline) : restore(point.boundary, point.state.whole());
  }

  /// Takes the place of `restore` for the state of another model. The guest has seen that model's cycles, so the run
  /// cannot start again. It goes on with logically warmed tables and an empty pipeline.
  void rebuild(InstructionCount boundary, const core::Pipeline& pipeline) {
    process().use_clock(clock_);
    logical::Warmer warmer(tables());
    warm_up(monitor_, process(), guest_->emulator, warmer, InstructionCount(0), pipeline.position);
    core().set_limit(limit());
    core().start(warmer.history());
    machine::Counters in_flight;
    in_flight["instructions"] = pipeline.in_flight();
    core::RunProfile profile;
    profile.series.add(boundary - params_.origin, in_flight);
    profile.dumps.add(in_flight);
    totals_.add(in_flight, profile);
    latest_reading_ = boundary_ = boundary;
    take_readings_from_core();
  }

  /// The process must not be past the state's position.
  void restore(InstructionCount boundary, const core::State& state) {
    clock_.stops_before_markers = false;
    process().use_clock(clock_);
    fast_forward(monitor_, process(), guest_->emulator, state.pipeline.position);
    state.copy_tables_to(tables());
    core().set_limit(limit());
    core().restore(state.pipeline);
    latest_reading_ = boundary_ = boundary;
    take_readings_from_core();
  }

  void take_readings_from_core() {
    core().set_guest_cycle(totals_.cycle);
    clock_.now = [this] {
      latest_reading_ = process().position();
      return core().guest_cycle();
    };
    process().use_clock(clock_);
  }

  /// With regions of interest, --max stops the guest as soon as a region reaches it.
  InstructionCount limit() const {
    const std::optional<uint64_t>& max = run_.job.spec.max;
    if (!totals_.has_regions) return params_.limit;
    if (!totals_.finder.is_measuring() || !max) return InstructionCount::never();
    return std::max(totals_.finder.began(), params_.begin) + (*max - totals_.counters["instructions"]);
  }

  // On rank 0 alone

  /// Returns once the run is over, or is worth dividing.
  void simulate_alone() {
    const cluster::TimeAccount::Scope scope(run_.time(), cluster::Activity::detailed);
    while (!has_finished()) {
      const InstructionCount position = process().position();
      if (may_divide_ && position - latest_reading_ >= quiet_needed_ && !process().depends_on_time() &&
          !process().has_ended() && position + 2 * cut_slack < limit())
        return;
      advance();
      undivided_ += may_divide_ ? process().position() - position : 0;
      // The flag is read once, so that the run never stops without having saved.
      const bool stops = monitor_.is_interrupted();
      if (monitor_.sink != nullptr && (stops || monitor_.wants_resume_point()) && !core().has_finished())
        save(totals_, boundary_, state());
      if (stops) throw job::Interrupted{};
      monitor_.poll_sink();
      monitor_.on_progress({process().position() - params_.begin});
    }
  }

  /// Goes on to a later cut. With regions of interest, the core also returns after each marker on the way.
  void advance() {
    job::Simulator& simulator = guest_->simulator;
    const uint64_t stride = may_divide_ ? std::clamp(quiet_needed_, cut_slack, max_stride) : max_stride;
    const InstructionCount end = std::min(boundary_ + stride, params_.next_step(boundary_));
    for (bool is_at_cut = false; !is_at_cut;) {
      core().set_limit(limit());
      const machine::Counters piece = simulator.run_until(end, false);
      core::RunProfile profile;
      profile.series.add(boundary_ - params_.origin, piece);
      profile.code.add(core().attribution());
      is_at_cut = !totals_.has_regions || simulator.markers.empty();
      profile.dumps.add(piece, is_at_cut ? simulator.markers : std::vector<core::CountedMarker>());
      totals_.add(piece, profile);
      if (is_at_cut) continue;
      totals_.pass(simulator.markers.front().marker, process().position());
      latest_reading_ = process().position();
    }
    boundary_ = end;
  }

  // On all ranks

  void take_turns(timediv::IntervalChooser& intervals) {
    job::Monitor monitor = monitor_.after(boundary_ - params_.begin);
    if (monitor.sink != nullptr) monitor.sink = this;
    timediv::DividedRun divided(params_.continued_at(boundary_), {.state = state()}, &clock_, intervals, monitor,
                                run_.journal, run_.ranks);
    while (true) {
      const size_t readings_sent = clock_.readings.size();
      run_to_next_reading(divided);
      const timediv::DividedRun::Outcome outcome = divided.work();
      const job::ResumePoint verified = divided.take_verified();
      totals_.add(verified.counters, verified.profile);
      totals_.repair_stats += verified.repair_stats;
      if (outcome == timediv::DividedRun::Outcome::finished) {
        if (params_.machine.core.count > 1) verified.state.whole().copy_tables_to(tables());
        return;
      }
      continue_after_pause(verified);
      simulate_alone();
      if (has_finished()) return divided.finish();
      divided.continue_from(boundary_, state(), clock_.readings.substr(readings_sent));
    }
  }

  /// This is the functional pass, for one stretch. The guest stops before a reading that is not yet recorded.
  void run_to_next_reading(timediv::DividedRun& divided) {
    const cluster::TimeAccount::Scope scope(run_.time(), cluster::Activity::functional_pass);
    clock_.now = nullptr;
    clock_.stops_before_markers = totals_.has_regions;
    process().use_clock(clock_);
    // Only this rank knows the limit that a region sets, so it simulates the last instructions before that itself.
    const bool pauses_at_end = totals_.has_regions && limit() != InstructionCount::never();
    const InstructionCount end = pauses_at_end ? limit() - cut_slack : params_.limit;
    while (!process().has_ended() && process().position() < end) {
      divided.extend_to(process().position());
      guest_->emulator.run_functional(std::min(end, process().position() + approach::fast_stride));
    }
    const bool pauses = process().awaits_reading() || (pauses_at_end && !process().has_ended());
    pauses ? divided.pause_at(process().position()) : divided.end_at(process().position());
  }

  void continue_after_pause(const job::ResumePoint& verified) {
    // Each pause costs a round of messages. So after each stretch too short to pay, rank 0 stays alone twice as long.
    const uint64_t min_length = params_.options.min_divided;
    const bool has_paid = verified.boundary - boundary_ >= min_length && !process().has_entered_kernel_here();
    quiet_needed_ = std::max(has_paid ? 0 : std::min(2 * quiet_needed_, 64 * min_length), min_length / 16 + 1);
    // The core at the cut has yet to do what the functional pass did in the kernel at the same position, such as switch
    // threads. The guest cannot go back, so it then starts again from the journal.
    if (process().has_entered_kernel_here()) {
      guest_.reset();
      guest_ = std::make_unique<ClockedGuest>(params_, host_, totals_.has_regions);
    }
    restore(verified.boundary, verified.state.whole());
  }

  // Saving

  void poll() override { monitor_.poll_sink(); }
  bool wants_resume_point() const override { return monitor_.wants_resume_point(); }

  void save_resume_point(const job::ResumePoint& since_pause) override {
    ClockedTotals totals = totals_;
    totals.add(since_pause.counters, since_pause.profile);
    totals.repair_stats += since_pause.repair_stats;
    save(std::move(totals), since_pause.boundary, since_pause.state);
  }

  void save(ClockedTotals totals, InstructionCount boundary, const core::StateDelta& state) const {
    job::ResumePoint point{boundary, totals.counters, totals.repair_stats, state};
    point.clock = to_bytes(StoredClock{std::move(totals), clock_.readings}, current_layout);
    monitor_.sink->save_resume_point(point);
  }

  /// The result of the part on one core.
  job::Result conclude() {
    clock_.now = [cycle = totals_.cycle] { return cycle; };
    job::Result result{.exit_status = process().exit_status(), .guest_events = process().guest_events()};
    if (totals_.has_regions) {
      // What follows a dump counts only once another dump ends it, but --max has stopped the guest before any could.
      if (!result.exit_status) totals_.finder.confirm();
      totals_.pass(std::nullopt, process().position());
      totals_.finder.conclude(process());
      result.regions = totals_.finder.regions().size();
    }
    result.counters = totals_.counters;
    result.profile = totals_.profile;
    result.repair_stats = totals_.repair_stats;
    result.repair_stats.intervals = std::max<uint64_t>(result.repair_stats.intervals, 1);
    result.undivided_instructions = undivided_;
    if (run_.job.resume_point) result.resumed_instructions = run_.job.resume_point->counters["instructions"];
    return result;
  }

  RunState& run_;
  const job::Params& params_;
  const job::Monitor& monitor_;
  bool may_divide_;
  journal::RewindingHost host_;

  guest::CycleClock clock_;
  std::unique_ptr<ClockedGuest> guest_;
  ClockedTotals totals_;
  InstructionCount boundary_;
  bool ended_before_begin_ = false;

  InstructionCount latest_reading_;
  /// The run is divided again once so many instructions have gone by without a reading.
  uint64_t quiet_needed_ = 0;
  uint64_t undivided_ = 0;
};

}  // namespace

job::Result run_clocked(RunState& run, InstructionCount begin, timediv::IntervalChooser& intervals) {
  return ClockedRun(run, begin).run(intervals);
}

}  // namespace tdsim::run
