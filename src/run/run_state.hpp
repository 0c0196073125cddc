// The engine's own state during one run, on rank 0.
#pragma once

#include <memory>
#include <optional>

#include "request_log.hpp"
#include "tdsim/cluster/tasks.hpp"
#include "tdsim/job/params.hpp"
#include "tdsim/job/result.hpp"
#include "tdsim/journal/store.hpp"

namespace tdsim::run {

class RunState {
 public:
  /// Whether every instruction is simulated in detail, which a clock that follows cycles needs.
  enum class Timing : bool { partial, complete };
  RunState(const job::Job& run_job, cluster::TaskPool& pool, Timing timing);

  /// The host that really performs the guest's requests. It is made when it is first needed.
  guest::Host& host();
  void close_host();
  /// Makes the host log its requests, as a resume point on several cores needs. With a snapshot, the guest and its
  /// host start from there. Call this before `host`.
  void log_requests(std::optional<guest::Snapshot> snapshot = {},
                    const std::vector<guest::RequestRecord>& earlier = {});
  /// Null unless requests are logged.
  const RequestLog* request_log() const { return request_log_; }

  /// Names the code that the process has mapped. Unless the pre-pass has done so, this asks the host.
  guest::Symbolizer symbolizer_of(guest::Process& process);
  /// Releases the other ranks, and adds what the run has cost all of them.
  job::Result with_usage(job::Result result);
  /// Whether there are ranks for time-division, and the machine has no state that hides from it. If that is all that
  /// stands in the way, this warns the user.
  bool can_divide() const;
  cluster::TimeAccount& time() { return ranks.communicator().time(); }

  const job::Job& job;
  cluster::TaskPool& ranks;
  /// What the guest's clock counts in this run.
  const job::GuestClock clock;
  /// The pre-pass changes these, if there are regions of interest to resolve.
  job::Params params;
  journal::Store journal;
  std::optional<guest::Symbolizer> prepass_symbolizer;

 private:
  std::unique_ptr<guest::Host> host_;
  const RequestLog* request_log_ = nullptr;
};

}  // namespace tdsim::run
