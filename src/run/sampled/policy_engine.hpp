// The engine as a policy sees it, on rank 0.
#pragma once

#include <optional>

#include "drivers.hpp"
#include "sampled/replay_tasks.hpp"
#include "sampled/windows.hpp"

namespace tdsim::run {

class PolicyEngine final : public policy::Engine {
 public:
  PolicyEngine(const job::Job& job, policy::Policy& policy, cluster::TaskPool& ranks);

  /// Runs the policy, and makes the result of what it returns.
  job::Result run();

  void simulate_all(machine::Mode mode, timediv::IntervalChooser& intervals) override;
  const policy::PrepassSummary& prepass() override;
  const job::Params& params() override;
  policy::WindowResults simulate_windows(policy::WindowRequest request) override;
  policy::DivisionResults simulate_divided(const policy::Division& division) override;
  std::unique_ptr<policy::Replay> replay() override;
  size_t ranks() const override { return static_cast<size_t>(ranks_.size()); }
  void scatter(const std::vector<std::string>& requests, const OnReport& on_report) override;
  const std::string* find_note(const std::string& name) const override;
  void note(const std::string& name, const std::string& bytes) override;

 private:
  job::Result conclude(job::Estimate estimate);
  /// Without a policy, the requests are shares of windows.
  void run_replays(policy::Policy* server, const std::vector<std::string>& requests, const OnReport& on_report);
  void start_replays(ReplayRequest request, const std::vector<std::string>& requests);
  void wait_for_replays();
  std::unique_ptr<policy::Replay> make_replay(std::function<void(std::string)> report, bool shows_progress = true);
  void poll();
  void save_notes();

  const job::Job& job_;
  policy::Policy& policy_;
  cluster::TaskPool& ranks_;
  /// Made on the policy's first call, which tells whether every instruction will be timed.
  std::optional<RunState> run_;
  std::optional<Prepass> prepass_;
  /// The result of `simulate_all`.
  std::optional<job::Result> whole_run_;

  /// What `simulate_divided` adds to the result.
  core::RunProfile profile_;
  uint64_t resumed_instructions_ = 0;

  BaselineStates baseline_states_;
  job::Notes notes_;
  bool has_unsaved_notes_ = false;
  /// Takes the other ranks' requests to interrupt the run, for as long as the policy samples.
  std::optional<cluster::Subscriptions> interruptions_;
  uint64_t tasks_ = 0;
  uint64_t passes_ = 0;
  uint64_t detailed_instructions_ = 0;
};

}  // namespace tdsim::run
