// The guest runs once. Now and then it stops for a sample: a stretch in the logical gear, which also warms the tables,
// and then one in detail. The samples are as frequent as a fixed share of the sequential time allows.
#include <algorithm>
#include <optional>

#include "forecast/trial.hpp"
#include "journal_store.hpp"
#include "on_chip.hpp"
#include "rewinding_host.hpp"
#include "survey.hpp"
#include "tdsim/core/chip.hpp"

namespace tdsim::timediv {
namespace {

using cluster::Seconds;

/// Of the sequential time: for the whole probe, and for the samples even if the functional gear takes all of that.
constexpr double whole_share = 0.07;
constexpr double least_sample_share = 0.02;
/// How the samples' share is divided.
constexpr double detailed_part = 0.55;
constexpr double logical_part = 0.25;
constexpr double trial_part = 0.2;

// A sample in detail: cold, plain, recorded, plain.
constexpr uint64_t piece = 40'000;
constexpr uint64_t sample_length = 5 * piece;
/// A long run needs no more samples than this for each doubling of its length.
constexpr uint64_t most_samples = 300;

class Probe {
 public:
  Probe(const Job& job, RewindingHost& host)
      : job_(job),
        host_(host),
        process_(job.command, host, guest::Rewindable::yes),
        gears_(process_, job.method.engine),
        simulator_(job, process_),
        warmer_(simulator_.tables) {
    stop_before_chip(job, process_);
  }

  Profile run() {
    profile_.start_up = cluster::thread_time();
    run_functional(job_.warming_begins());
    run_logical(job_.begin);
    profile_.begin = process_.position();
    add_point({}, {});
    while (has_work()) take_sample();
    profile_.resident_bytes = peak_resident_bytes() - trial_bytes_;
    if (has_stopped_before_chip(job_, process_)) sample_chip();
    profile_.instructions = process_.position() - profile_.begin;
    profile_.freed_bytes = process_.memory().freed_bytes();
    profile_.has_read_clock = process_.conduct().has_read_clock;

    profile_.recording = std::max(0.0, recorded_.rate() / std::max(plain_.rate(), tiny) - 1);
    profile_.cold_start = (cold_.rate() > plain_.rate() ? cold_.rate() - plain_.rate() : Seconds(0)) * piece;
    trials_.conclude(profile_);
    return profile_;
  }

 private:
  static constexpr Seconds tiny{1e-15};

  bool has_work() const { return !process_.has_ended() && process_.position() < job_.limit; }
  InstructionCount after(uint64_t count) const { return std::min(job_.limit, process_.position() + count); }
  Seconds sequential() const { return profile_.course.back().detailed; }

  double sample_share() const {
    const double functional =
        (profile_.course.back().functional - profile_.at(profile_.begin).functional) / std::max(sequential(), tiny);
    return std::max(whole_share - functional, least_sample_share);
  }

  void take_sample() {
    const uint64_t done = process_.position() - profile_.begin;
    // It is uneven, so that the samples do not keep step with a loop.
    const double unevenness = 0.5 + static_cast<double>(mix(done, 1) % 1024) / 1024;
    const auto affordable = static_cast<uint64_t>(sample_length / (detailed_part * sample_share()));
    const auto gap = static_cast<uint64_t>(
        unevenness * static_cast<double>(std::max(std::min(affordable, done), done / most_samples)));

    const double affordable_time = logical_part * sample_share() * static_cast<double>(std::min(gap, affordable));
    const double slowness = logical_.rate() > tiny ? plain_.rate() / logical_.rate() : 10;
    const uint64_t warming = std::min(gap / 2, static_cast<uint64_t>(affordable_time * slowness));
    run_functional(after(gap - warming));
    const Pace logical = run_logical(after(warming));
    if (done != 0 && has_work() && trials_.time() < trial_part * least_sample_share * sequential() * 2) try_repair();
    add_point(logical, run_detailed());
    job_.on_progress({process_.position() - profile_.begin});
  }

  /// Warming up is paid for once, so it is no part of a gear's pace. The interpreter's is known only with tables.
  Seconds functional_warm_up() const { return gears_.functional_warm_up().translating; }
  Seconds cost_of(const logical::WarmUp& warm_up) const {
    return warm_up.translating + trials_.interpreting().rate() * static_cast<double>(warm_up.interpreted);
  }

  void run_functional(InstructionCount end) {
    const Seconds before = functional_warm_up();
    Pace pace = Pace::of(process_, [&] { gears_.run_functional(end); });
    pace.time -= functional_warm_up() - before;
    functional_ += pace;
  }

  Pace run_logical(InstructionCount end) {
    const Seconds before = cost_of(gears_.logical_warm_up());
    Pace pace = Pace::of(process_, [&] { gears_.run_logical(end, warmer_); });
    logical_ += pace;
    const Seconds warm_up = std::min(cost_of(gears_.logical_warm_up()) - before, pace.time);
    pace.time -= warm_up;
    logical_warm_up_ += warm_up;
    return pace;
  }

  void try_repair() {
    const uint64_t before = peak_resident_bytes();
    trials_.run(job_, process_, simulator_, warmer_.history());
    trial_bytes_ += peak_resident_bytes() - before;
  }

  Pace run_detailed() {
    if (!has_work()) return {};
    core::Core& core = *simulator_.core;
    const auto run_piece = [&] { return Pace::of(process_, [&] { core.run_until(after(piece), false); }); };
    core.start(warmer_.history());
    const Pace cold = run_piece();
    Pace plain = run_piece();
    if (has_work()) {
      Timeline timeline(process_, gears_.interpreter());
      RecordedInterval record({process_.position(), after(2 * piece)}, job_, simulator_);
      recorded_ += Pace::of(process_, [&] { record_all(record, simulator_, timeline); });
      timeline.forget_all();
    }
    plain += run_piece();
    if (!core.has_finished()) warmer_.history() = core.stop();
    cold_ += cold;
    plain_ += plain;
    return plain.instructions != 0 ? plain : cold;
  }

  /// A sample stands for the stretch since the last one.
  void add_point(Pace logical, Pace detailed) {
    Profile::Point point = profile_.course.back();
    const auto length = static_cast<double>(process_.position() - point.position);
    if (detailed.instructions != 0) latest_detailed_ = detailed;
    if (logical.instructions != 0) latest_logical_ = logical;
    if (functional_.instructions != 0) latest_functional_ = std::exchange(functional_, {});

    point.position = process_.position();
    point.functional += latest_functional_.rate() * length + functional_warm_up() - booked_warm_up_;
    booked_warm_up_ = functional_warm_up();
    point.logical += latest_logical_.rate() * length + std::exchange(logical_warm_up_, {});
    point.detailed += latest_detailed_.rate() * length;
    point.bytes = static_cast<double>(host_.unquoted_bytes());
    profile_.course.push_back(point);
  }

  /// Between samples the threads take turns, so any that spin make the count of instructions only a guess.
  void sample_chip() {
    core::Chip chip(job_.machine, process_, simulator_.tables);
    const InstructionCount begin = process_.position();
    const uint64_t length = sample_length * job_.machine.core.count / 2;
    do {
      const InstructionCount from = process_.position();
      const Pace pace = Pace::of(process_, [&] { chip.run_until(after(length), [](InstructionCount) {}); });
      gears_.run_functional(
          after(std::min(static_cast<uint64_t>(static_cast<double>(length) / (whole_share - least_sample_share)),
                         process_.position() - begin)));
      profile_.undivided += pace.rate() * static_cast<double>(process_.position() - from);
      job_.on_progress({process_.position() - profile_.begin});
    } while (has_work());
    profile_.resident_bytes = peak_resident_bytes();
  }

  const Job& job_;
  RewindingHost& host_;
  guest::Process process_;
  logical::FastGears gears_;
  Simulator simulator_;
  logical::Warmer warmer_;
  Trials trials_;
  uint64_t trial_bytes_ = 0;

  Profile profile_;
  Pace functional_;  ///< Since the latest point.
  Pace logical_, cold_, plain_, recorded_;
  Pace latest_functional_, latest_logical_, latest_detailed_;
  Seconds booked_warm_up_{0};   ///< Of the functional gear, up to the latest point.
  Seconds logical_warm_up_{0};  ///< Since then.
};

}  // namespace

Profile::Point Profile::at(InstructionCount position) const {
  const auto next = std::ranges::upper_bound(course, position, {}, &Point::position);
  if (next == course.end()) return course.back();
  const Point& last = *std::prev(next);
  const double part =
      static_cast<double>(position - last.position) / static_cast<double>(next->position - last.position);
  const auto between = [&](auto Point::*member) { return last.*member + ((*next).*member - last.*member) * part; };
  return {position, between(&Point::functional), between(&Point::logical), between(&Point::detailed),
          between(&Point::bytes)};
}

Profile probe(const Job& job) {
  JournalStore journal(job.scratch_directory);
  const std::unique_ptr<guest::Host> host = guest::make_local_host(job.surroundings);
  Job surveyed = job;
  surveyed.command.cpus = static_cast<guest::Cpu>(job.machine.core.count);
  const Seconds before = cluster::thread_time();
  if (job.roi) surveyed = survey(surveyed, *host, journal).job;
  const Seconds surveying = cluster::thread_time() - before;
  // After a survey, the journal answers everything.
  RewindingHost rewinding(*host, journal);
  Profile profile = std::make_unique<Probe>(surveyed, rewinding)->run();
  profile.start_up = std::max(profile.start_up, surveying);
  if (job.roi && job.machine.core.count > 1) {  // A chip runs such a job from its first region on.
    profile.undivided += profile.course.back().detailed;
    std::erase_if(profile.course, [&](const Profile::Point& point) { return point.position > profile.begin; });
  }
  return profile;
}

}  // namespace tdsim::timediv
