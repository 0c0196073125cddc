#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

#include "task_messages.hpp"
#include "tdsim/cluster/tasks.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::cluster {

TaskPool::TaskPool(Network& network) : network_(network), hosts_(Hosts::of(network, {})), communicator_(network) {
  subscriptions_.on<TaskResponse>([this](Rank from, TaskResponse response) {
    const auto task = running_.extract(from);
    if (task && task.mapped()) task.mapped()(std::move(response.bytes));
  });
  subscriptions_.on<TaskFailure>([this](Rank from, const TaskFailure& failure) {
    logging::write(logging::Level::error, "rank {} has failed: {}", from, failure.message);
    if (!has_released_) throw Error("{}", failure.message);
  });
  subscriptions_.on<UsageReport>([this](Rank from, UsageReport report) { usage_[from] = std::move(report.usage); });
}

TaskPool::~TaskPool() { release(); }

void TaskPool::open_logs(const std::filesystem::path& directory, logging::Level level) {
  const OpenLog order{std::filesystem::absolute(directory), level};
  order.open(log_, coordinator_rank, size());
  communicator_.send_to_others(order);
}

void TaskPool::start(Rank rank, std::string_view task_name, std::string request,
                     std::function<void(std::string)> on_response) {
  logging::debug("gives rank {} the task '{}'", rank, task_name);
  running_[rank] = std::move(on_response);
  const bool is_first = usage_.try_emplace(rank).second;
  if (is_first) send_links(rank);
  communicator_.send(rank, TaskRequest{std::string(task_name), std::move(request),
                                       is_first && make_prologue_ ? make_prologue_() : ""});
}

/// Only the ranks on rank 0's real host can see each other's use of the modelled ports. Between real hosts, the real
/// network delays the messages too.
void TaskPool::send_links(Rank rank) {
  const std::vector<int> real = network_.hosts();
  const auto order_for = [&](Rank one) {
    const bool shares = ports_ && real[static_cast<size_t>(one)] == real.front();
    return UseLinks{hosts_, shares ? std::optional(ports_->name()) : std::nullopt};
  };
  if (usage_.size() == 1) {
    if (hosts_.share_memory && hosts_.count() > 1) ports_ = std::make_unique<SharedFile>(Links::file_size(hosts_));
    order_for(coordinator_rank).apply_to(communicator_.endpoint());
  }
  communicator_.send(rank, order_for(rank));
}

void TaskPool::wait() {
  communicator_.wait([this] {
    std::vector<Rank> ranks;
    ranks.reserve(running_.size());
    for (const auto& [rank, on_response] : running_) ranks.push_back(rank);
    return fmt::format("the tasks of ranks {} to end", fmt::join(ranks, ", "));
  });
}

void TaskPool::wait_for_all() {
  while (has_running_tasks()) wait();
}

TaskUsage TaskPool::run(const TaskQueue& queue) {
  try {
    queue.ranks_per_request == 0 ? share_out(queue) : broadcast(queue);
  } catch (...) {
    release();  // The handlers of the running tasks refer to the queue.
    throw;
  }
  return release();
}

void TaskPool::share_out(const TaskQueue& queue) {
  size_t requests = 0;
  const std::function<void(Rank)> give_next = [&](Rank rank) {
    std::optional<std::string> request = queue.next_request();
    if (!request) return;
    start(rank, queue.task_name, std::move(*request), [&, rank, number = requests++](std::string response) {
      queue.on_response(number, std::move(response));
      give_next(rank);
    });
  };
  for (Rank rank = 1; rank < size(); ++rank) give_next(rank);

  const auto poll = [this] { communicator_.poll(); };
  while (std::optional<std::string> request = queue.next_request()) {
    const size_t number = requests++;
    const TimeAccount::Scope scope(communicator_.time(), Activity::detailed);
    queue.on_response(number, queue.local_handler(std::move(*request), poll));
    poll();
  }
  wait_for_all();
}

/// Rank 0 prepares the next request while the others are still at work on the last.
void TaskPool::broadcast(const TaskQueue& queue) {
  const TimeAccount::Scope scope(communicator_.time(), Activity::logical);
  for (size_t number = 0; const std::optional<std::string> request = queue.next_request(); ++number) {
    wait_for_all();
    for (Rank rank = 1; rank < queue.ranks_per_request; ++rank)
      start(rank, queue.task_name, *request, std::bind_front(queue.on_response, number));
    queue.on_response(number, queue.local_handler(*request, [] {}));
  }
  wait_for_all();
}

TaskUsage TaskPool::release() {
  TaskUsage usage{std::vector<RankUsage>(static_cast<size_t>(size())), communicator_.clock().now()};
  if (!std::exchange(has_released_, true)) communicator_.send_to_others(Release{});
  running_.clear();
  for (const auto& entry : usage_) {
    while (!entry.second) communicator_.wait_for_one([&] { return fmt::format("rank {} to stop", entry.first); });
    usage.ranks[static_cast<size_t>(entry.first)] = *entry.second;
  }
  usage.ranks.front() = communicator_.time().usage();
  return usage;
}

}  // namespace tdsim::cluster
