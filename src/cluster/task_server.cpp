// What every rank but rank 0 does, from its start to its end.
#include <exception>
#include <new>
#include <utility>

#include "task_messages.hpp"
#include "tdsim/cluster/tasks.hpp"

namespace tdsim::cluster {
namespace {

/// Thrown into a task that still runs when its rank is released. That happens only if the run has failed or was
/// interrupted.
struct Cancelled {};

/// Reports to rank 0 whatever the action throws.
void report_failure_of(Communicator& communicator, const std::function<void()>& action) {
  const auto report = [&](const std::string& message) {
    logging::write(logging::Level::error, "{}", message);
    communicator.send(coordinator_rank, TaskFailure{message});
  };
  try {
    action();
  } catch (const Cancelled&) {
    logging::info("the task is cancelled");
  } catch (const std::bad_alloc&) {
    report("a rank ran out of memory; put fewer ranks on each host");
  } catch (const std::exception& error) {
    report(error.what());
  }
}

void run_task(Communicator& communicator, const TaskHandler& handler, TaskRequest request) {
  logging::debug("begins the task '{}'", request.task_name);
  const TimeAccount::Scope scope(communicator.time(), Activity::detailed);  // Unless the task says otherwise.
  communicator.send(coordinator_rank, TaskResponse{handler(std::move(request.bytes), [&] { communicator.poll(); })});
}

}  // namespace

void serve_tasks(Communicator& communicator, const TaskRegistry& registry, const Interruption* interruption) {
  std::optional<logging::File> log;
  std::optional<TaskRequest> request;
  bool is_running = false;
  bool has_had_task = false;
  bool is_released = false;

  Subscriptions subscriptions(communicator);
  subscriptions.on<OpenLog>([&](Rank, const OpenLog& order) {
    report_failure_of(communicator, [&] { order.open(log, communicator.rank(), communicator.size()); });
  });
  subscriptions.on<UseLinks>([&](Rank, const UseLinks& order) {
    report_failure_of(communicator, [&] { order.apply_to(communicator.endpoint()); });
  });
  subscriptions.on<TaskRequest>([&](Rank, TaskRequest next) { request = std::move(next); });
  subscriptions.on<Release>([&](Rank, Release) {
    is_released = true;
    if (is_running) throw Cancelled{};
  });

  while (!is_released) {
    // One message at a time, since those that follow a request are for the task, which has yet to subscribe to them.
    communicator.wait_for_one([] { return "a task from rank 0"; });
    if (!request) continue;
    has_had_task = is_running = true;
    communicator.watch(interruption);
    report_failure_of(communicator, [&] {
      if (!request->prologue.empty()) registry.at(std::string(prologue_task))(std::move(request->prologue), [] {});
      const TaskHandler& handler = registry.at(request->task_name);
      run_task(communicator, handler, *std::exchange(request, std::nullopt));
    });
    request.reset();
    is_running = false;
  }
  logging::info("is released");
  if (has_had_task) communicator.send(coordinator_rank, UsageReport{communicator.time().usage()});
}

}  // namespace tdsim::cluster
