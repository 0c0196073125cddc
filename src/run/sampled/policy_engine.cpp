#include "sampled/policy_engine.hpp"

#include <algorithm>
#include <utility>

#include "approximate/coordinator.hpp"
#include "approximate/ranks.hpp"
#include "sampled/windows.hpp"
#include "tdsim/journal/server.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::run {

PolicyEngine::PolicyEngine(const job::Job& job, policy::Policy& policy, cluster::TaskPool& ranks)
    : job_(job), policy_(policy), ranks_(ranks), notes_(job.notes) {}

job::Result PolicyEngine::run() {
  std::optional<job::Estimate> estimate;
  try {
    estimate = policy_.run(*this);
  } catch (...) {
    save_notes();
    throw;
  }
  if (!whole_run_ && !(estimate && estimate->counters)) {
    timediv::DefaultIntervals intervals;
    simulate_all(machine::Mode::detailed, intervals);
  }
  job::Result result = estimate ? conclude(std::move(*estimate)) : std::move(*whole_run_);
  if (prepass_) result = with_prepass(*run_, *prepass_, std::move(result));
  result.clock = run_->clock == job::GuestClock::cycles ? job::GuestClock::cycles : job::GuestClock::instructions;
  return result;
}

/// A policy that gave up on sampling still has an estimate, whose interval has no width.
job::Result PolicyEngine::conclude(job::Estimate estimate) {
  job::Result result;
  if (whole_run_) {
    result = std::move(*whole_run_);
    estimate.counters.reset();
    estimate.instructions = prepass_ ? prepass_->summary.instructions() : result.counters["instructions"];
    estimate.cycles_low = estimate.cycles_high = result.counters["cycles"];
    estimate.detailed_instructions = estimate.instructions;
    estimate.detailed_units = estimate.units;
    result.cores.clear();
  } else {
    estimate.instructions = prepass().instructions();
    if (estimate.detailed_instructions == 0) estimate.detailed_instructions = detailed_instructions_;
    interruptions_.reset();
    result = run_->with_usage({.counters = *estimate.counters,
                               .profile = std::move(profile_),
                               .symbolizer = prepass().symbolizer,
                               .repair_stats = {.intervals = tasks_},
                               .resumed_instructions = resumed_instructions_});
  }
  result.estimate = std::move(estimate);
  return result;
}

void PolicyEngine::simulate_all(machine::Mode mode, timediv::IntervalChooser& intervals) {
  if (whole_run_) throw Error("the policy '{}' has asked for the whole run twice; ask once", policy_.name());
  save_notes();  // The whole run may be interrupted and resumed, and the policy must not then sample it again.
  interruptions_.reset();
  if (!run_)
    run_.emplace(job_, ranks_,
                 mode == machine::Mode::detailed ? RunState::Timing::complete : RunState::Timing::partial);
  whole_run_ = run::simulate_all(*run_, mode, intervals, prepass_ ? &*prepass_ : nullptr);
}

const policy::PrepassSummary& PolicyEngine::prepass() {
  if (whole_run_) throw Error("the policy '{}' goes on after the whole run; let it return then", policy_.name());
  if (prepass_) return prepass_->summary;
  if (job_.spec.machine.little.count != 0)
    throw Error("the policy '{}' takes all cores to be equally fast; with little.count, use --policy exact",
                policy_.name());
  prepass_ = take_prepass(run_.emplace(job_, ranks_, RunState::Timing::partial));
  interruptions_.emplace(ranks_.communicator());
  interruptions_->on<cluster::InterruptRequest>(
      [](cluster::Rank, cluster::InterruptRequest) { throw job::Interrupted{}; });
  return prepass_->summary;
}

const job::Params& PolicyEngine::params() {
  prepass();
  return run_->params;
}

policy::WindowResults PolicyEngine::simulate_windows(policy::WindowRequest request) {
  policy::WindowResults results = share_windows(*this, std::move(request), baseline_states_,
                                                std::bind_front(&PolicyEngine::run_replays, this, nullptr));
  for (const auto& [begin, measurement] : results.measurements) detailed_instructions_ += measurement.simulated;
  return results;
}

policy::DivisionResults PolicyEngine::simulate_divided(const policy::Division& division) {
  cluster::Communicator& communicator = ranks_.communicator();
  approximate::Coordinator coordinator(*this, division, job_.monitor, communicator, ranks_.hosts());
  start_replays({.is_division = true}, std::vector(ranks(), to_bytes(coordinator.plan())));
  journal::Server journal(communicator, run_->journal);
  std::shared_ptr<const void> served_memory;
  if (guest::CycleClock clock; coordinator.plan().chunks) {
    approximate::serve_with_shared_guest(
        {params(), clock, &run_->journal}, communicator, coordinator.plan(), [this] { poll(); }, served_memory);
  } else {
    approximate::serve_with_own_guest(*make_replay(nullptr, false), communicator, coordinator.plan());
  }
  wait_for_replays();
  approximate::Totals totals = coordinator.finish();
  profile_ = std::move(totals.profile);
  resumed_instructions_ = coordinator.resumed_instructions();
  detailed_instructions_ += totals.simulated;
  tasks_ += totals.results.intervals;
  return totals.results;
}

std::unique_ptr<policy::Replay> PolicyEngine::replay() {
  return make_replay([](const std::string&) {});
}

std::unique_ptr<policy::Replay> PolicyEngine::make_replay(std::function<void(std::string)> report,
                                                          bool shows_progress) {
  const InstructionCount length = prepass().length;
  const auto show_progress = [this, length, shows_progress, pass = ++passes_](InstructionCount position,
                                                                              uint64_t /*journal_offset*/) {
    poll();
    if (shows_progress) job_.monitor.on_progress({std::min(position, length).value(), length.value(), 0, pass});
  };
  logging::info("begins pass {} of sampling", passes_);
  return std::make_unique<policy::Replay>(
      run_->params, policy::Replay::Callbacks{run_->journal.reader(), run_->journal.size(), show_progress,
                                              [this](cluster::Activity activity) { run_->time().switch_to(activity); },
                                              std::move(report)});
}

void PolicyEngine::scatter(const std::vector<std::string>& requests, const OnReport& on_report) {
  if (requests.size() > ranks())
    throw Error("the policy '{}' has {} requests for {} ranks; give each rank at most one", policy_.name(),
                requests.size(), ranks());
  if (!requests.empty()) run_replays(&policy_, requests, on_report);
}

void PolicyEngine::run_replays(policy::Policy* server, const std::vector<std::string>& requests,
                               const OnReport& on_report) {
  cluster::Communicator& communicator = ranks_.communicator();
  start_replays({.policy = server != nullptr ? std::optional(server->name()) : std::nullopt}, requests);
  tasks_ += requests.size();
  journal::Server journal(communicator, run_->journal);
  cluster::Subscriptions subscriptions(communicator);
  subscriptions.on<ReplayReport>(
      [&](cluster::Rank from, ReplayReport report) { on_report(static_cast<size_t>(from), std::move(report.bytes)); });

  {
    const auto replay = make_replay(std::bind_front(on_report, size_t{0}));
    server != nullptr ? server->serve(*replay, requests.front()) : simulate_share(*replay, requests.front());
  }
  wait_for_replays();
}

void PolicyEngine::start_replays(ReplayRequest request, const std::vector<std::string>& requests) {
  request.params = params().encode();
  request.journal_size = run_->journal.size();
  for (size_t rank = 1; rank < requests.size(); ++rank) {
    request.bytes = requests[rank];
    ranks_.start(static_cast<cluster::Rank>(rank), replay_task, to_bytes(request));
  }
}

void PolicyEngine::wait_for_replays() {
  run_->time().switch_to(cluster::Activity::other);
  while (ranks_.has_running_tasks()) {
    ranks_.wait();
    poll();
  }
}

void PolicyEngine::poll() {
  if (job_.monitor.wants_resume_point()) save_notes();
  job_.monitor.poll();
  ranks_.communicator().poll();
}

const std::string* PolicyEngine::find_note(const std::string& name) const {
  const auto found = notes_.find(name);
  return found == notes_.end() ? nullptr : &found->second;
}

void PolicyEngine::note(const std::string& name, const std::string& bytes) {
  notes_[name] = bytes;
  has_unsaved_notes_ = true;
}

void PolicyEngine::save_notes() {
  if (std::exchange(has_unsaved_notes_, false) && job_.monitor.sink != nullptr) job_.monitor.sink->save_notes(notes_);
}

}  // namespace tdsim::run
