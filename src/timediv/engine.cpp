#include "tdsim/timediv/engine.hpp"

#include <exception>
#include <functional>
#include <new>

#include "on_chip.hpp"
#include "one_piece.hpp"
#include "scout.hpp"
#include "survey.hpp"
#include "tdsim/guest/journal.hpp"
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
  } catch (const std::bad_alloc&) {
    post.send(coordinator_rank, Failure{"a rank ran out of memory; put fewer ranks on each host"});
  } catch (const std::exception& error) {
    post.send(coordinator_rank, Failure{error.what()});
  }
  post.send(coordinator_rank, Farewell{timesheet.usage()});
}

class Leader {
 public:
  Leader(const Job& job, Policy& policy, cluster::Network& network)
      : job_(job), policy_(policy), post_(network), timesheet_(post_.clock()), journal_(job.scratch_directory) {
    job_.command.cpus = static_cast<guest::Cpu>(job.machine.core.count);
  }

  Result run() {
    const bool is_detailed = policy_.detail() == machine::Detail::detailed;
    if (job_.roi && is_detailed && job_.machine.core.count > 1) return measure_regions_on_chip();
    if (job_.roi) find_regions();
    if (job_.start) begin_at(*job_.start);
    Result result = post_.ranks() == 1 || !is_detailed ? run_alone() : divide();
    if (job_.start) result.resumed_instructions = job_.start->counters["instructions"];
    if (survey_) {
      result.ending = survey_->ending;
      result.regions = survey_->regions;
    }
    return result;
  }

 private:
  const Job& job() const { return survey_ ? survey_->job : job_; }

  void begin_at(const Milestone& milestone) {
    Job& job = survey_ ? survey_->job : job_;
    policy_.collect({job.begin, milestone.boundary}, milestone.counters);
    job.on_progress = [show = job.on_progress, resumed = milestone.boundary - job.begin](Progress progress) {
      if (progress.total) *progress.total += resumed;
      show({progress.measured + resumed, progress.total, resumed});
    };
    job.begin = milestone.boundary;
  }

  void find_regions() {
    try {
      const Timesheet::Entry entry(timesheet_, Activity::scouting);
      survey_ = survey(job_, journal_);
    } catch (...) {
      post_.send_to_others(Stop{});
      throw;
    }
  }

  Result run_alone() {
    post_.send_to_others(Stop{});
    const std::unique_ptr<guest::Host> host =
        survey_ ? std::make_unique<guest::JournalReader>(std::bind_front(&JournalStore::read, &journal_))
                : guest::make_local_host(job_.surroundings);
    return with_own_usage(run_in_one_piece(job(), *host, policy_, timesheet_));
  }

  Result measure_regions_on_chip() {
    post_.send_to_others(Stop{});
    return with_own_usage(in_detail([&] { return run_regions_on_chip(job_); }));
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
    post_.send_to_others(Briefing{job().command, machine::to_toml(job().machine, tables::catalog()), job().begin,
                                  job().limit, job().gaps, job().method,
                                  job_.start ? job_.start->state : StateChange()});
    Coordinator coordinator(job(), policy_, post_, journal_);
    std::unique_ptr<Scout> scout;
    take_part(job(), post_, timesheet_, &coordinator, [&](Inbox& inbox) {
      const Timesheet::Entry entry(timesheet_, Activity::scouting);
      if (survey_) return coordinator.scouted_all(job().limit, survey_->ending);
      scout = std::make_unique<Scout>(job_, journal_);
      scout->run(coordinator, inbox);
      if (!has_stopped_before_chip(job_, scout->process())) scout.reset();
    });
    Result result = coordinator.conclude();
    add_idle_cores(job_, result);
    if (!scout) return result;

    tables::Tables tables(job_.machine);
    coordinator.last_state().copy_tables_to(tables);
    return with_own_usage(in_detail([&] {
      finish_on_chip(job_, scout->process(), tables, result);
      return result;
    }));
  }

  Job job_;
  Policy& policy_;
  Post post_;
  Timesheet timesheet_;
  JournalStore journal_;
  std::optional<Survey> survey_;
};

}  // namespace

Result lead(const Job& job, Policy& policy, cluster::Network& network) { return Leader(job, policy, network).run(); }

void call_off(cluster::Network& network) { Post(network).send_to_others(Stop{}); }

void follow(cluster::Network& network, const Interruption* interruption) {
  Post post(network);
  const Letter letter = post.wait();
  const auto* briefing = std::get_if<Briefing>(&letter.message);
  if (briefing == nullptr) return;
  Job job{.command = briefing->command,
          .machine = machine::from_toml(briefing->machine, "rank 0's machine", tables::catalog()),
          .begin = briefing->begin,
          .limit = briefing->limit,
          .gaps = briefing->gaps,
          .method = briefing->method,
          .interruption = interruption};
  if (!briefing->start.tables.empty()) job.start = {.boundary = job.begin, .state = briefing->start};
  Timesheet timesheet(post.clock());
  take_part(job, post, timesheet, nullptr, [](Inbox& /*inbox*/) {});
}

}  // namespace tdsim::timediv
