#include "tdsim/timediv/engine.hpp"

#include <exception>
#include <functional>

#include "chip_run.hpp"
#include "clocked_run.hpp"
#include "crew.hpp"
#include "farmhand.hpp"
#include "on_chip.hpp"
#include "one_piece.hpp"
#include "rewinding_host.hpp"
#include "scout.hpp"
#include "survey.hpp"
#include "tdsim/guest/journal.hpp"
#include "tdsim/support/error.hpp"
#include "worker.hpp"

namespace tdsim::timediv {
namespace {

/// Does `first`, and then works until the coordinator stops the run, or this rank fails.
void take_part(const Job& job, Post& post, Timesheet& timesheet, Coordinator* coordinator,
               const std::function<void(Inbox&)>& first) {
  Inbox inbox(post, coordinator, job.interruption);
  try {
    first(inbox);
    work(job, post, inbox, timesheet);
  } catch (const Stopped&) {  // NOLINT(bugprone-empty-catch): this is how every run ends.
  } catch (const std::exception& error) {
    post.send(coordinator_rank, Failure::of(error));
  }
  post.send(coordinator_rank, Farewell{timesheet.usage()});
}

class Leader {
 public:
  Leader(const Job& job, Policy& policy, cluster::Network& network)
      : job_(job), policy_(policy), post_(network), timesheet_(post_.clock()), journal_(job.scratch_directory) {
    job_.command.cpus = static_cast<guest::Cpu>(job.machine.core.count);
    job_.origin = job.roi ? job.departure.position : job.begin;
    job_.clock = job.guest_clock();
    if (job_.clock == GuestClock::cycles && (policy.samples() || policy.detail() != machine::Detail::detailed))
      job_.clock = GuestClock::cycles_on_chip;
    job_.command.clock_mhz = job_.clock == GuestClock::cycles ? job.machine.core.clock_mhz : 0;
  }

  Result run() {
    try {
      Result result = choose_and_run();
      result.clock = job_.clock == GuestClock::cycles ? GuestClock::cycles : GuestClock::instructions;
      return result;
    } catch (...) {
      release_others();
      throw;
    }
  }

 private:
  const Job& job() const { return survey_ ? survey_->job : job_; }

  /// The one that really has the files.
  guest::Host& host() {
    if (!host_) host_ = job_.make_host(job_.surroundings);
    return *host_;
  }

  /// Unless they have been stopped already, or given work whose end stops them.
  void release_others() {
    if (!std::exchange(are_others_engaged_, true)) post_.send_to_others(Stop{});
  }

  Result choose_and_run() {
    if (policy_.samples()) return sample();
    if (job_.clock == GuestClock::cycles && job_.region)
      throw Error(
          "a --region is found before it is timed, so the guest must not see cycles; give --clock instructions");
    if (policy_.detail() == machine::Detail::detailed && job_.machine.core.count > 1) {
      if (job_.start && !job_.start->chip.empty()) return resume_alone_on_chip(*job_.start);
      if (job_.keeper != nullptr) keep_transcript(job_);
      if (job_.roi) {
        RewindingHost rewinding(host(), journal_);
        return run_alone_on_chip(job_.warming_before != 0 ? rewinding : host(), host());
      }
    }
    if (job_.clock == GuestClock::cycles && !job_.roi) return run_clocked(job_.begin);
    if (job_.roi || job_.region) take_survey();
    if (survey_ && survey_->needs_core_from) return run_clocked(*survey_->needs_core_from);
    return with_survey(measure_all());
  }

  Result measure_all() {
    if (job_.start) begin_at(*job_.start);
    Result result = post_.ranks() == 1 || policy_.detail() != machine::Detail::detailed ? run_alone() : divide();
    if (job_.start) result.resumed_instructions = job_.start->counters["instructions"];
    return result;
  }

  Result with_survey(Result result) const {
    if (!survey_) return result;
    result.ending = survey_->ending;
    result.regions = survey_->regions;
    result.visited = survey_->visited;
    result.conduct = survey_->conduct;
    if (job_.machine.core.count > 1 && result.estimate) return result;  // A chip finds its own regions.
    Dumps dumps = survey_->dumps_before;
    dumps.add(result.chronicle.dumps);
    dumps.add(survey_->dumps_after);
    result.chronicle.dumps = dumps;
    return result;
  }

  Result sample() {
    take_survey();
    Crew crew(*survey_, post_, journal_, timesheet_);
    are_others_engaged_ = true;  // If the crew fails, it stops them itself.
    Estimate estimate = survey_->course.measured.empty() ? Estimate() : crew.serve(policy_);
    are_others_engaged_ = false;
    Result result;
    if (estimate.counters) {
      release_others();
      result = with_own_usage(
          {.counters = *estimate.counters, .rework = {.intervals = crew.errands()}, .ranks = crew.usage()});
    } else {
      result = sample_all();
      estimate.cycles_low = estimate.cycles_high = result.counters["cycles"];
      estimate.detailed_instructions = survey_->course.instructions();
      estimate.detailed_units = estimate.units;
    }
    estimate.instructions = survey_->course.instructions();
    result.estimate = std::move(estimate);
    result.cores.clear();
    return with_survey(result);
  }

  /// The guest has had its effects, with its threads taking turns.
  Result sample_all() {
    if (job_.machine.core.count == 1 || (!job_.roi && survey_->course.threads_from == InstructionCount::never()))
      return measure_all();
    job_.start.reset();
    try {
      guest::LenientJournalReader reader(std::bind_front(&JournalStore::read, &journal_), journal_.size());
      return run_alone_on_chip(reader, reader);
    } catch (const guest::LenientJournalReader::Strayed&) {
      throw Error("what this guest asks of its files depends on timing, so it cannot be sampled; use --policy exact");
    }
  }

  void begin_at(const Milestone& milestone) {
    Job& job = survey_ ? survey_->job : job_;
    policy_.collect({job.begin, milestone.boundary}, milestone.counters);
    job.on_progress = [show = job.on_progress, resumed = milestone.boundary - job.begin](Progress progress) {
      if (progress.total) *progress.total += resumed;
      show({progress.measured + resumed, progress.total, resumed});
    };
    job.begin = milestone.boundary;
    job.warming_before = 0;
  }

  void take_survey() {
    const Timesheet::Entry entry(timesheet_, Activity::scouting);
    survey_ = survey(job_, host(), journal_);
    if (survey_->needs_core_from) return;
    survey_->job.origin = survey_->job.begin;
    job_.atlas = survey_->job.atlas = survey_->course.atlas;
    host_.reset();
  }

  Result run_alone() {
    release_others();
    guest::JournalReader reader(std::bind_front(&JournalStore::read, &journal_));
    return with_own_usage(run_in_one_piece(job(), survey_ ? reader : host(), policy_, timesheet_));
  }

  Result run_alone_on_chip(guest::Host& asked, guest::Host& real) {
    release_others();
    if (!job_.roi) return with_own_usage(run_in_one_piece(job_, asked, policy_, timesheet_));
    return with_own_usage(in_detail([&] { return run_regions_on_chip(job_, asked, real); }));
  }

  Result resume_alone_on_chip(const Milestone& milestone) {
    release_others();
    return with_own_usage(in_detail([&] { return resume_on_chip(job_, milestone); }));
  }

  Result run_clocked(InstructionCount begin) {
    RewindingHost rewinding(host(), journal_);
    if (post_.ranks() == 1) rewinding.stop_journalling();
    ClockedRun run(job_, begin, rewinding, timesheet_, post_.ranks() > 1);
    std::vector<RankUsage> usage;
    if (!run.simulate_alone()) {
      const Job divided = run.divided_job();
      brief(run.briefing_on(divided));
      Coordinator coordinator(divided, policy_, post_, journal_);
      take_part(divided, post_, timesheet_, &coordinator, [&](Inbox& inbox) { run.lead(coordinator, post_, inbox); });
      const Result last = coordinator.conclude();
      run.take_last(last, coordinator.last_state());
      usage = last.ranks;
    }
    release_others();
    rewinding.stop_journalling();
    Result result = run.conclude();
    result.ranks = usage;
    policy_.collect({begin, run.process().position()}, result.counters);
    result.counters = policy_.result();
    add_idle_cores(job_, result);
    return with_own_usage(in_detail([&] {
      if (has_stopped_before_chip(job_, run.process())) finish_on_chip(job_, run.process(), run.tables(), result);
      result.atlas = job_.atlas_of(run.process(), host());
      return result;
    }));
  }

  void brief(const Briefing& briefing) {
    post_.send_to_others(briefing);
    are_others_engaged_ = true;
  }

  Result in_detail(const std::function<Result()>& simulate) {
    const Timesheet::Entry entry(timesheet_, Activity::detailed);
    return simulate();
  }

  Result with_own_usage(Result result) {
    result.projected = post_.clock().now();
    result.ranks.resize(static_cast<size_t>(post_.ranks()));
    result.ranks.front() = timesheet_.usage();
    return result;
  }

  Result divide() {
    brief(Briefing::on(job()));
    Coordinator coordinator(job(), policy_, post_, journal_);
    std::unique_ptr<Scout> scout;
    guest::Conduct conduct;
    guest::Atlas atlas = job_.atlas.value_or(guest::Atlas());
    take_part(job(), post_, timesheet_, &coordinator, [&](Inbox& inbox) {
      const Timesheet::Entry entry(timesheet_, Activity::scouting);
      if (survey_) return coordinator.scouted_all(std::min(job().limit, survey_->course.length), survey_->ending);
      scout = std::make_unique<Scout>(job_, journal_);
      scout->run(coordinator, inbox);
      // Making an atlas asks the disk, and so goes into its log. That must happen at the same point on any ranks.
      if (has_stopped_before_chip(job_, scout->process())) return;
      atlas = scout->atlas();
      conduct = scout->process().conduct();
      scout.reset();
    });
    Result result = coordinator.conclude();
    result.atlas = atlas;
    result.conduct = conduct;
    add_idle_cores(job_, result);
    if (!scout) return result;

    tables::Tables tables(job_.machine);
    coordinator.last_state().copy_tables_to(tables);
    return with_own_usage(in_detail([&] {
      finish_on_chip(job_, scout->process(), tables, result);
      result.atlas = scout->atlas();
      return result;
    }));
  }

  Job job_;
  Policy& policy_;
  Post post_;
  Timesheet timesheet_;
  JournalStore journal_;
  std::unique_ptr<guest::Host> host_;
  std::optional<Survey> survey_;
  bool are_others_engaged_ = false;
};

}  // namespace

Result lead(const Job& job, Policy& policy, cluster::Network& network) { return Leader(job, policy, network).run(); }

void call_off(cluster::Network& network) { Post(network).send_to_others(Stop{}); }

void follow(cluster::Network& network, const Trades& trades, const Interruption* interruption) {
  Post post(network);
  Timesheet timesheet(post.clock());
  // Whatever else comes is what was left of the journal for a commission.
  while (true) {
    const Letter letter = post.wait();
    if (const auto* briefing = std::get_if<Briefing>(&letter.message)) {
      return take_part(briefing->job(interruption), post, timesheet, nullptr, [briefing](Inbox& inbox) {
        inbox.clock = {briefing->timed_after, briefing->readings};
      });
    }
    const auto* commission = std::get_if<Commission>(&letter.message);
    if (commission != nullptr && !fulfil(*commission, trades.errand, post, timesheet, interruption)) return;
    if (const auto* hiring = std::get_if<Hiring>(&letter.message))
      return work_on_farm(trades.chores.at(hiring->trade), post, timesheet);
    if (std::holds_alternative<Stop>(letter.message)) return;
  }
}

}  // namespace tdsim::timediv
