#include "run_state.hpp"

#include <utility>

namespace tdsim::run {
namespace {

job::GuestClock clock_for(const job::Spec& spec, RunState::Timing timing) {
  const bool lacks_cycles = spec.guest_clock() == job::GuestClock::cycles && timing == RunState::Timing::partial;
  return lacks_cycles ? job::GuestClock::cycles_on_chip : spec.guest_clock();
}

}  // namespace

RunState::RunState(const job::Job& run_job, cluster::TaskPool& pool, Timing timing)
    : job(run_job),
      ranks(pool),
      clock(clock_for(job.spec, timing)),
      params(job::Params::of(job)),
      journal(job.scratch_directory) {
  params.command.clock_mhz = clock == job::GuestClock::cycles ? params.machine.core.clock_mhz : 0;
}

guest::Host& RunState::host() {
  if (!host_) host_ = job.make_host(job.host_environment);
  return *host_;
}

void RunState::close_host() {
  request_log_ = nullptr;
  host_.reset();
}

void RunState::log_requests(std::optional<guest::Snapshot> snapshot, const std::vector<guest::RequestRecord>& earlier) {
  params.command.restores |= snapshot.has_value();
  auto log = std::make_unique<RequestLog>(job.make_host(job.host_environment), std::move(snapshot), earlier);
  request_log_ = log.get();
  host_ = std::move(log);
}

guest::Symbolizer RunState::symbolizer_of(guest::Process& process) {
  if (prepass_symbolizer) return *prepass_symbolizer;
  guest::Symbolizer symbolizer;
  symbolizer.update(process.memory(), host());
  return symbolizer;
}

bool RunState::can_divide() const {
  if (ranks.size() == 1) return false;
  const std::optional<std::string> hidden = tables::hidden_state_in(params.machine);
  if (hidden)
    job.monitor.warn(*hidden + ". Until then an exact run takes one rank, and --policy approximate takes all");
  return !hidden;
}

job::Result RunState::with_usage(job::Result result) {
  cluster::TaskUsage usage = ranks.release();
  result.projected = usage.projected;
  result.ranks = std::move(usage.ranks);
  return result;
}

}  // namespace tdsim::run
