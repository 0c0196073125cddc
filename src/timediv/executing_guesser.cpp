#include <algorithm>
#include <utility>

#include "guesser.hpp"
#include "tdsim/approach/tuning.hpp"

namespace tdsim::timediv {
namespace {

class ExecutingGuesser final : public Guesser {
 public:
  ExecutingGuesser(const approach::GuestSource& source, const WorkerStart& start, cluster::Communicator& communicator,
                   Mailbox& mailbox)
      : params_(source.params),
        start_(start.state ? &*start.state : nullptr),
        communicator_(communicator),
        mailbox_(mailbox),
        replica_(std::make_shared<Replica>(source)),
        history_(params_.start.restore(replica_->main.tables)) {}

  Progress approach(const Assignment& assignment) override {
    // A run that goes on from an earlier part has a true state to begin with.
    if (start_ != nullptr) {
      if (run_fast(params_.begin, {})) return {};
      replica_->restore(std::exchange(start_, nullptr)->whole());
      is_core_running_ = true;
    }
    const InstructionCount boundary = assignment.interval.begin;
    const InstructionCount launch = params_.launch_for(boundary);
    const InstructionCount warming_begin =
        assignment.warms.any() ? std::clamp(assignment.warms_from, params_.warming_begin, launch) : launch;
    if (run_fast(warming_begin, {}) || run_fast(launch, assignment.warms)) return {};

    communicator_.time().switch_to(cluster::Activity::other);
    if (!assignment.simulates) {
      communicator_.send(cluster::coordinator_rank, GuessReport{make_guess(boundary, assignment.warms)});
      return {.is_done = true};
    }
    // The caches and the predictors may come from different warming ranks.
    while ((guessed_ | assignment.warms) != tables::TableGroups::both()) {
      const auto guess = mailbox_.guesses.extract(boundary);
      if (!guess) return {.has_worked = false};
      take_guess(guess.mapped());
    }
    guessed_ = {};
    if (!std::exchange(is_core_running_, true)) replica_->start_core(history_, assignment.interval);
    return {.is_done = true, .replica = replica_};
  }

  size_t footprint() const override { return replica_->footprint(); }

 private:
  /// Runs one stride towards `end`, and tells whether there was one to run. It runs logically if there are tables to
  /// warm, and a rank always warms the same groups.
  bool run_fast(InstructionCount end, tables::TableGroups warms) {
    Replica& replica = *replica_;
    if (!replica.guest.is_before(end)) return false;
    communicator_.time().switch_to(warms.any() ? cluster::Activity::logical : cluster::Activity::functional);
    if (replica_.use_count() == 1) {
      replica.rewinder.forget_all();
      replica.forget_before(replica.position());
    }
    const guest::Memory& memory = replica.guest.process().memory();
    const uint64_t freed = memory.freed_bytes();
    end = std::min({end, params_.limit, replica.position() + stride_});
    if (std::exchange(is_core_running_, false)) history_ = replica.main.core->stop();
    if (warms.any()) {
      if (!warmer_) warmer_.emplace(replica.main.tables, warms);
      warmer_->history() = history_;
      replica.emulator.run_logical(end, *warmer_);
      history_ = warmer_->history();
    } else {
      replica.emulator.run_functional(end);
    }
    adapt_stride(memory.freed_bytes() - freed);
    return true;
  }

  /// A guest that maps, touches and frees memory can add a whole page to the undo log every few instructions. The
  /// memory budget is checked only between strides, so they must be short for such a guest.
  void adapt_stride(uint64_t freed_bytes) {
    constexpr uint64_t max_freed = 16 << 20;
    constexpr uint64_t min_stride = 4096;
    stride_ = freed_bytes > max_freed ? std::max(min_stride, stride_ / (2 * freed_bytes / max_freed))
                                      : std::min(approach::fast_stride, stride_ + stride_ / 8);
  }

  Guess make_guess(InstructionCount boundary, tables::TableGroups groups) {
    core::State state = core::State::of(replica_->main.tables, groups);
    if (is_core_running_) state.pipeline = replica_->main.core->save();
    return {boundary, groups, core::StateDelta::between({}, state), history_};
  }

  /// If the core is still running, this rank's last interval ended within the overlap. Its own state is then better
  /// than any guess.
  void take_guess(const Guess& guess) {
    guessed_ = guessed_ | guess.groups;
    if (is_core_running_) return;
    const core::State state = guess.state.whole();
    state.copy_tables_to(replica_->main.tables);
    if (guess.groups.branches) history_ = guess.history;
    is_core_running_ = state.pipeline.position > replica_->position();
    if (is_core_running_) replica_->restore_pipeline(state.pipeline);
  }

  const job::Params& params_;
  const core::StateDelta* start_;  ///< Null once it has been restored.
  cluster::Communicator& communicator_;
  Mailbox& mailbox_;
  std::optional<logical::Warmer> warmer_;
  std::shared_ptr<Replica> replica_;
  uint64_t stride_ = approach::fast_stride;
  /// Whether the main core has run since a fast mode last moved the guest.
  bool is_core_running_ = false;
  /// The branch history while the core is not running.
  tables::BranchHistory history_;
  /// The groups for which a guess has come.
  tables::TableGroups guessed_;
};

}  // namespace

std::unique_ptr<Guesser> make_executing_guesser(const approach::GuestSource& source, const WorkerStart& start,
                                                cluster::Communicator& communicator, Mailbox& mailbox) {
  return std::make_unique<ExecutingGuesser>(source, start, communicator, mailbox);
}

}  // namespace tdsim::timediv
