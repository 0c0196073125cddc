// The messages between a TaskPool and the ranks that serve it.
#pragma once

#include <unistd.h>

#include <array>
#include <filesystem>
#include <optional>
#include <string>

#include "tdsim/cluster/links.hpp"
#include "tdsim/cluster/tasks.hpp"
#include "tdsim/support/shared_file.hpp"

namespace tdsim::cluster {

// From rank 0.

struct OpenLog {
  static constexpr std::string_view name = "open log";
  std::string directory;
  logging::Level level = logging::Level::off;

  /// Throws Error.
  void open(std::optional<logging::File>& log, Rank rank, int ranks) const {
    log.emplace(std::filesystem::path(directory) / log_name(rank), level);
    std::array<char, 256> host{};
    gethostname(host.data(), host.size() - 1);
    logging::info("rank {} of {} is process {} on {}", rank, ranks, getpid(), host.data());
  }
  void serialize(auto& archive, unsigned /*version*/) { archive& directory& level; }
};

/// It precedes a rank's first task.
struct UseLinks {
  static constexpr std::string_view name = "use links";
  Hosts hosts;
  /// Rank 0's file for the ports, if this rank can open it.
  std::optional<SharedFile::Name> ports;

  void apply_to(Endpoint& endpoint) const {
    const auto file = ports ? std::make_unique<SharedFile>(*ports) : nullptr;
    endpoint.use_links(std::make_unique<Links>(hosts, file.get()));
  }
  void serialize(auto& archive, unsigned /*version*/) { archive& hosts& ports; }
};

struct TaskRequest {
  static constexpr std::string_view name = "task request";
  std::string task_name;
  std::string bytes;
  std::string prologue;

  void serialize(auto& archive, unsigned /*version*/) { archive& task_name& bytes& prologue; }
};

/// The last message that a rank takes.
struct Release {
  static constexpr std::string_view name = "release";
};

// To rank 0.

struct TaskResponse {
  static constexpr std::string_view name = "task response";
  std::string bytes;

  void serialize(auto& archive, unsigned /*version*/) { archive& bytes; }
};

struct TaskFailure {
  static constexpr std::string_view name = "task failure";
  std::string message;

  void serialize(auto& archive, unsigned /*version*/) { archive& message; }
};

/// The answer to Release, from a rank that has had a task.
struct UsageReport {
  static constexpr std::string_view name = "usage report";
  RankUsage usage;

  void serialize(auto& archive, unsigned /*version*/) { archive& usage; }
};

}  // namespace tdsim::cluster
