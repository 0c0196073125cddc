// Runs a rank's pieces in the logical mode, for the warming ranks.
#pragma once

#include <memory>
#include <optional>

#include "messages.hpp"
#include "tdsim/approach/guest.hpp"
#include "tdsim/approach/planner.hpp"
#include "tdsim/cluster/communicator.hpp"
#include "tdsim/logical/emulator.hpp"

namespace tdsim::approach {

class Previewer {
 public:
  /// `start` is the true state at `params.begin`, if the run goes on from an earlier part.
  Previewer(const GuestSource& source, const Roles& roles, const std::optional<core::StateDelta>& start,
            cluster::Communicator& communicator);

  bool has_piece() const { return piece_.has_value(); }
  void begin(const Piece& piece, std::shared_ptr<const GuestVersion> version);
  /// Does a short slice of work, and tells whether it had any.
  bool work();

 private:
  /// An emulator serves one warmer.
  struct Run {
    Run(const job::Params& params, guest::Process& process)
        : tables(params.machine), emulator(process, params.options.engine) {}

    tables::Tables tables;
    logical::Warmer warmer{tables};
    logical::Emulator emulator;
  };

  bool has_room_to_send() const;
  void begin_first();
  void end_run_up();
  PackedEvents take_events();
  void send(Preview part, const core::State* tables);

  const job::Params& params_;
  const Roles& roles_;
  const std::optional<core::StateDelta>& start_;
  cluster::Communicator& communicator_;
  Guest guest_;
  Run usual_;
  /// The tables after the first piece are no guess, so that one is not diverted or composed.
  std::optional<Run> first_;
  logical::WarmingEvents events_;
  /// Takes `usual_`'s lower levels through its misses, in a piece that has too many to send.
  logical::Warmer lower_levels_{usual_.tables, {.memory = true}};
  bool composes_ = false;
  std::optional<InstructionCount> run_up_begin_;  ///< Empty once that is over.
  Packer packer_;
  std::optional<Piece> piece_;
  std::vector<uint64_t> in_flight_;  ///< Bytes, by duty.
  cluster::Subscriptions subscriptions_{communicator_};
};

}  // namespace tdsim::approach
