// The one way to hand work to other ranks: named tasks, each with a request and a response.
//
// Rank 0 has a TaskPool, and every other rank calls `serve_tasks`. A task may be short, such as a batch of a trace, or
// last for the whole run and exchange messages of its own, as a time-division worker does.
#pragma once

#include <filesystem>
#include <map>
#include <optional>

#include "tdsim/cluster/communicator.hpp"
#include "tdsim/cluster/hosts.hpp"
#include "tdsim/cluster/task_queue.hpp"
#include "tdsim/support/logging.hpp"
#include "tdsim/support/shared_file.hpp"

namespace tdsim::cluster {

inline std::string log_name(Rank rank) { return fmt::format("rank-{}.log", rank); }

/// The name under which a registry has the handler for `TaskPool::set_prologue`.
inline constexpr std::string_view prologue_task = "prologue";

using TaskRegistry = std::map<std::string, TaskHandler, std::less<>>;

/// Runs the tasks that rank 0 sends, until it releases this rank. While one runs, the flag is watched.
void serve_tasks(Communicator& communicator, const TaskRegistry& registry, const Interruption* interruption = nullptr);

/// If a task fails on any rank, the next poll or wait on rank 0 throws its Error.
class TaskPool {
 public:
  explicit TaskPool(Network& network);
  TaskPool(const TaskPool&) = delete;
  TaskPool& operator=(const TaskPool&) = delete;
  /// Releases the ranks.
  ~TaskPool();

  Communicator& communicator() { return communicator_; }
  int size() const { return communicator_.size(); }
  /// Call it before the first task.
  void describe_cluster(const Description& description) { hosts_ = Hosts::of(network_, description); }
  const Hosts& hosts() const { return hosts_; }

  /// Makes each rank write its log in the directory, under its `log_name`. Throws Error.
  void open_logs(const std::filesystem::path& directory, logging::Level level);

  /// Unless they are empty, the bytes that this makes go to each rank ahead of its first task.
  void set_prologue(std::function<std::string()> make) { make_prologue_ = std::move(make); }

  /// The rank must not be 0, and must have no task. `on_response` may be null.
  void start(Rank rank, std::string_view task_name, std::string request,
             std::function<void(std::string)> on_response = nullptr);
  bool has_running_tasks() const { return !running_.empty(); }
  /// Handles messages, once there are any.
  void wait();
  void wait_for_all();

  /// Runs the whole queue, and then releases the ranks.
  TaskUsage run(const TaskQueue& queue);

  /// Cancels any task that still runs, and lets the other ranks go. They can be given no more work, but this may be
  /// called again, for rank 0's later usage.
  TaskUsage release();

 private:
  void share_out(const TaskQueue& queue);
  void broadcast(const TaskQueue& queue);
  void send_links(Rank rank);

  Network& network_;
  Hosts hosts_;
  std::unique_ptr<SharedFile> ports_;
  Communicator communicator_;
  Subscriptions subscriptions_{communicator_};
  std::optional<logging::File> log_;
  std::map<Rank, std::function<void(std::string)>> running_;
  /// Each rank that has had a task. Its usage comes once it is released.
  std::map<Rank, std::optional<RankUsage>> usage_;
  std::function<std::string()> make_prologue_;
  bool has_released_ = false;
};

}  // namespace tdsim::cluster
