#include "previewer.hpp"

#include <algorithm>
#include <utility>

#include "tdsim/approach/tuning.hpp"
#include "tdsim/job/simulator.hpp"
#include "tdsim/logical/composition.hpp"
#include "tdsim/support/logging.hpp"

namespace tdsim::approach {

Previewer::Previewer(const GuestSource& source, const Roles& roles, const std::optional<core::StateDelta>& start,
                     cluster::Communicator& communicator)
    : params_(source.params),
      roles_(roles),
      start_(start),
      communicator_(communicator),
      guest_(source, {.is_view = true}),
      usual_(params_, guest_.process()),
      in_flight_(roles.warming().size()) {
  usual_.warmer.divert({.memory = !roles.filters(), .branches = true}, events_);
  if (roles.filters()) usual_.warmer.divert_misses(events_);
  subscriptions_.on<PreviewTaken>([this](cluster::Rank, PreviewTaken taken) { in_flight_[taken.duty] -= taken.bytes; });
}

void Previewer::begin(const Piece& piece, std::shared_ptr<const GuestVersion> version) {
  logging::debug("previews the piece from {} to {}", piece.begin.value(), piece.end.value());
  piece_ = piece;
  send({.is_first = true}, nullptr);
  guest_.jump_to(std::move(version));
  if (piece.number == 0) return begin_first();
  run_up_begin_ = guest_.position();
  usual_.warmer.forget_latest_fetch();
  for (tables::Table* table : usual_.tables.all()) {
    if (roles_.filters() && table->group == tables::Table::Group::memory && !table->plugin)
      std::ranges::fill(table->state(), 0);
  }
}

/// The first level's own misses from cold are no sign of the piece's.
void Previewer::end_run_up() {
  const uint64_t length = guest_.position() - *std::exchange(run_up_begin_, std::nullopt);
  const size_t requests = events_.requests();
  const size_t cold = usual_.tables.l1d->state().size() + usual_.tables.l1i->state().size();
  composes_ =
      roles_.filters() && logical::can_compose_lower_levels(usual_.tables) &&
      (requests - std::min(requests, cold)) * 1000 >= params_.options.composes_from * std::max<uint64_t>(length, 1);
  take_events();
  packer_.reset();
}

PackedEvents Previewer::take_events() {
  if (composes_) {
    logical::WarmingEvents misses{.misses = std::exchange(events_.misses, {}),
                                  .l2_requests = std::exchange(events_.l2_requests, {})};
    lower_levels_.replay(misses);
  }
  return packer_.pack(events_);
}

/// A true state has branches in flight, and the predictors must be trained with those too.
void Previewer::begin_first() {
  Run& run = first_.emplace(params_, guest_.process());
  run.warmer.history() = params_.start.restore(run.tables);
  if (!start_) return;
  const core::State state = start_->whole();
  job::Simulator simulator(params_, guest_.process());
  state.copy_tables_to(simulator.tables);
  run.emulator.interpreter().run_until(state.pipeline.position);
  simulator.core->restore(state.pipeline);
  run.warmer.history() = simulator.core->stop();
  core::State::of(simulator.tables).copy_tables_to(run.tables);
}

bool Previewer::has_room_to_send() const {
  return std::ranges::all_of(piece_->turns, [this](const Turn& turn) {
    return in_flight_[turn.duty] <= (roles_.warming()[turn.duty].lanes > 1 ? lane_preview_window : preview_window);
  });
}

bool Previewer::work() {
  if (!piece_ || !has_room_to_send()) return false;
  const cluster::TimeAccount::Scope scope(communicator_.time(), cluster::Activity::logical);
  Run& run = first_ ? *first_ : usual_;
  const InstructionCount end = std::min(piece_->end, params_.limit);
  InstructionCount warms_from = first_ ? piece_->begin : end - std::min(params_.options.warming, end.value());
  if (start_) warms_from = std::min(std::max(warms_from, start_->pipeline.position), end);
  if (run_up_begin_) {
    if (guest_.is_before(piece_->begin)) run.emulator.run_logical(std::min(piece_->begin, end), run.warmer);
    end_run_up();
  } else if (guest_.is_before(warms_from)) {
    run.emulator.run_functional(std::min(warms_from, guest_.position() + fast_stride));
  } else if (guest_.is_before(end)) {
    run.emulator.run_logical(std::min(end, guest_.position() + preview_stride), run.warmer);
  }
  guest_.forget_journal_before(guest_.process().cursor());
  if (guest_.is_before(end)) {
    if (!first_) send({.events = take_events()}, nullptr);
    return true;
  }

  PackedEvents events = take_events();
  const core::State tables = core::State::of(run.tables, {first_ || roles_.filters(), first_.has_value()});
  send({.events = std::move(events),
        .is_last = true,
        .has_whole_tables = first_.has_value(),
        .has_lower_levels = composes_,
        .history = run.warmer.history()},
       &tables);
  first_.reset();
  piece_.reset();
  guest_.leave();
  return true;
}

void Previewer::send(Preview part, const core::State* tables) {
  const PackedEvents events = std::exchange(part.events, {});
  for (const Turn& turn : piece_->turns) {
    const WarmingDuty& duty = roles_.warming()[turn.duty];
    Preview own = part;
    own.turn = turn;
    if (duty.groups.memory) own.events.memory = events.memory;
    if (duty.groups.branches) own.events.branches = events.branches;
    if (tables != nullptr && (first_ || (duty.groups.memory && roles_.filters())))
      own.tables = core::StateDelta::between({}, *tables);
    if (!own.is_first && !own.is_last && own.events.bytes() == 0) continue;
    in_flight_[turn.duty] += own.events.bytes();
    communicator_.send(duty.rank, own);
  }
}

}  // namespace tdsim::approach
