#include "guest_server.hpp"

#include "messages.hpp"
#include "tdsim/approach/tuning.hpp"
#include "tdsim/support/logging.hpp"

namespace tdsim::approach {

GuestServer::GuestServer(const GuestSource& source, cluster::Communicator& communicator, int served_ranks)
    : source_(source),
      communicator_(communicator),
      budget_(source.params.options.history_budget / 4 * static_cast<uint64_t>(served_ranks)) {
  subscriptions_.on<GuestWanted>([this](cluster::Rank, GuestWanted wanted) { wanted_.push_back(wanted); });
  subscriptions_.on<GuestReleased>(
      [this](cluster::Rank, GuestReleased released) { writer_->release(released.version); });
}

bool GuestServer::work() {
  if (wanted_.empty() || is_short_of_memory()) return false;
  const cluster::TimeAccount::Scope scope(communicator_.time(), cluster::Activity::functional);
  if (!guest_)
    emulator_.emplace(guest_.emplace(source_, guest::Sharing{writer_.get()}).process(), source_.params.options.engine);
  const auto [position, owner] = wanted_.front();
  if (guest_->is_before(position)) {
    emulator_->run_functional(std::min({position, source_.params.limit, guest_->position() + fast_stride}));
    guest_->forget_journal_before(guest_->process().cursor());
    return true;
  }
  logging::debug("keeps the guest at {} for rank {}, with {} bytes of older versions", position.value(), owner,
                 writer_->footprint());
  communicator_.send(owner, GuestState{writer_->file().name(), guest_->process().share_state()});
  wanted_.pop_front();
  return true;
}

/// The versions that are kept are all for earlier intervals, which can be finished without this rank.
bool GuestServer::is_short_of_memory() { return writer_->footprint() > budget_; }

}  // namespace tdsim::approach
