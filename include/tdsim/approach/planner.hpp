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
// So all that is serial is a functional run, and the training of each predictor, unless that is done in chunks.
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

/// A piece's place in the work of one warming duty.
struct Turn {
  size_t duty = 0;
  uint64_t number = 0;  ///< The duty takes its pieces in this order.
  bool starts_cold = false;
  /// Whether the piece's owner is to get the duty's tables, as they are before the piece.
  bool gives_tables = false;

  void serialize(auto& archive, unsigned /*version*/) { archive& duty& number& starts_cold& gives_tables; }
};

/// To the rank that is to preview it.
struct Piece {
  static constexpr std::string_view name = "piece";
  uint64_t number = 0;
  InstructionCount begin;
  InstructionCount end;
  /// If not, it only fills a gap: before the first launch, or where the run has paused.
  bool begins_at_launch = true;
  std::vector<Turn> turns;

  void serialize(auto& archive, unsigned /*version*/) { archive& number& begin& end& begins_at_launch& turns; }
};

/// Rank 0's part. It has no network of its own, so that `tdsim predict` can drive it too.
class Planner {
 public:
  using Message = std::variant<GuestWanted, Piece>;
  using Send = std::function<void(cluster::Rank, const Message&)>;

  Planner(const job::Params& params, Roles roles, Send send);

  const Roles& roles() const { return roles_; }

  /// Call it whenever a rank asks for work. A rank drops the messages that it does not expect, so nothing may be
  /// planned until each warming rank has asked.
  void hear_from(cluster::Rank rank);
  bool is_ready() const { return unheard_.empty(); }

  /// Gives the owner a Launch at `position`. The next will be at `next`, or later.
  void plan(cluster::Rank owner, InstructionCount position, InstructionCount next);

 private:
  struct DutyProgress {
    uint64_t turns = 0;
    uint64_t chunk = 0;  ///< Of its latest turn.
  };

  std::vector<Turn> take_turns(bool begins_at_launch);
  void add_piece(cluster::Rank owner, InstructionCount end, bool begins_at_launch);

  Roles roles_;
  Send send_;
  std::vector<cluster::Rank> unheard_;
  std::vector<DutyProgress> duties_;
  InstructionCount reached_;
  InstructionCount kept_;  ///< The position of the latest version.
  uint64_t pieces_ = 0;
};

}  // namespace tdsim::approach
