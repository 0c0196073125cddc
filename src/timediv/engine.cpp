#include "tdsim/timediv/engine.hpp"

#include <exception>
#include <new>

#include "one_piece.hpp"
#include "scout.hpp"
#include "worker.hpp"

namespace tdsim::timediv {
namespace {

/// Runs until the coordinator stops the run, or this rank fails.
void take_part(const Job& job, Post& post, Coordinator* coordinator) {
  Timesheet timesheet(post.clock());
  Inbox inbox(post, coordinator);
  try {
    if (coordinator != nullptr) {
      const Timesheet::Entry entry(timesheet, Activity::scouting);
      scout(job, *coordinator, inbox);
    }
    work(job, post, inbox, timesheet);
  } catch (const Stopped&) {  // NOLINT(bugprone-empty-catch): this is how every run ends.
  } catch (const std::bad_alloc&) {
    post.send(coordinator_rank, Failure{"a rank ran out of memory; put fewer ranks on each host"});
  } catch (const std::exception& error) {
    post.send(coordinator_rank, Failure{error.what()});
  }
  post.send(coordinator_rank, Farewell{timesheet.usage()});
}

}  // namespace

Result lead(const Job& job, Policy& policy, cluster::Network& network) {
  if (network.size() == 1 || policy.detail() != machine::Detail::detailed) {
    call_off(network);
    Result result = run_in_one_piece(job, policy);
    result.ranks.resize(static_cast<size_t>(network.size()));
    return result;
  }
  Post post(network);
  post.send_to_others(
      Briefing{job.command, machine::to_toml(job.machine, tables::catalog()), job.begin, job.limit, job.method});
  Coordinator coordinator(job, policy, post);
  take_part(job, post, &coordinator);
  return coordinator.conclude();
}

void call_off(cluster::Network& network) { Post(network).send_to_others(Stop{}); }

void follow(cluster::Network& network) {
  Post post(network);
  const Letter letter = post.wait();
  const auto* briefing = std::get_if<Briefing>(&letter.message);
  if (briefing == nullptr) return;
  const Job job{.command = briefing->command,
                .machine = machine::from_toml(briefing->machine, "rank 0's machine", tables::catalog()),
                .begin = briefing->begin,
                .limit = briefing->limit,
                .method = briefing->method};
  take_part(job, post, nullptr);
}

}  // namespace tdsim::timediv
