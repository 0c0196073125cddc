// Brings a rank to any position of a run, with warm tables, although it has executed nothing before there.
//
// The run is cut at *launches*, where detailed simulation is to begin. A *piece* lies between two launches.
//
//   1. On each host, one rank executes the whole program in shared memory: the *guest server*. It keeps a version of
//      that memory for each launch on its host, and sends the launch's owner the registers and the kernel's state.
//   2. The owner *previews* the piece that begins at its launch, in the logical mode. It sends the *warming ranks* the
//      branches, and what misses in the first level of caches. The version lies a *run-up* earlier, to warm that level.
//   3. Those take the pieces in order. Before each, they send its owner their tables.
//
// So all that is serial is a functional run, and the training of each predictor.
#pragma once

#include <functional>
#include <string_view>
#include <variant>

#include "tdsim/approach/roles.hpp"

namespace tdsim::approach {

/// To a guest server, in the order of the run.
struct GuestWanted {
  static constexpr std::string_view name = "guest wanted";
  InstructionCount position;
  cluster::Rank owner = 0;

  void serialize(auto& archive, unsigned /*version*/) { archive& position& owner; }
};

/// To the rank that is to preview it.
struct Piece {
  static constexpr std::string_view name = "piece";
  uint64_t number = 0;
  InstructionCount begin;
  InstructionCount end;
  /// If not, it only fills a gap: before the first launch, or where the run has paused.
  bool begins_at_launch = true;

  void serialize(auto& archive, unsigned /*version*/) { archive& number& begin& end& begins_at_launch; }
};

/// Rank 0's part. It has no network of its own, so that `tdsim predict` can drive it too.
class Planner {
 public:
  using Message = std::variant<GuestWanted, Piece>;
  using Send = std::function<void(cluster::Rank, const Message&)>;

  Planner(const job::Params& params, const cluster::Hosts& hosts, Send send)
      : roles_(params, hosts), send_(std::move(send)), reached_(params.warming_begin), kept_(reached_) {}

  const Roles& roles() const { return roles_; }

  /// Call it whenever a rank asks for work. A rank drops the messages that it does not expect, so nothing may be
  /// planned until each warming rank has asked.
  void hear_from(cluster::Rank rank);
  bool is_ready() const { return ready_.size() == roles_.warming().size(); }

  /// Gives the owner a Launch at `position`. The next will be at `next`, or later.
  void plan(cluster::Rank owner, InstructionCount position, InstructionCount next);

 private:
  void add_piece(cluster::Rank owner, InstructionCount end, bool begins_at_launch);

  Roles roles_;
  Send send_;
  std::vector<cluster::Rank> ready_;
  InstructionCount reached_;
  InstructionCount kept_;  ///< The position of the latest version.
  uint64_t pieces_ = 0;
};

}  // namespace tdsim::approach
