#include "tdsim/approach/service.hpp"

#include <algorithm>
#include <utility>

#include "guest_server.hpp"
#include "previewer.hpp"
#include "warming_rank.hpp"

namespace tdsim::approach {

class Service::Parts {
 public:
  Parts(const GuestSource& source, const cluster::Hosts& hosts, const std::optional<core::StateDelta>& start,
        cluster::Communicator& communicator)
      : source_(source), roles_(source.params, hosts), start_(start), communicator_(communicator) {
    const cluster::Rank rank = communicator.rank();
    if (roles_.server_of(rank) == rank) server.emplace(source, communicator, roles_.ranks_served_by(rank));
    for (const WarmingDuty& duty : roles_.warming()) {
      if (duty.rank == rank) warming_.emplace(source.params, duty, communicator);
      warmed_[duty.rank];
    }
    subscriptions_.on<Piece>([this](cluster::Rank, Piece piece) { pieces_.push_back(piece); });
    subscriptions_.on<GuestState>([this](cluster::Rank, GuestState state) { states_.push_back(std::move(state)); });
    subscriptions_.on<WarmedTables>(
        [this](cluster::Rank from, WarmedTables tables) { warmed_[from].changes.push_back(std::move(tables)); });
  }

  /// The guest comes first, since all else waits for that.
  bool work() {
    return (server && server->work()) || (warming_ && warming_->work()) || begin_preview() ||
           (previewer_ && previewer_->work());
  }

  bool has_launch() const {
    return !launches_.empty() &&
           std::ranges::none_of(warmed_, [](const auto& one) { return one.second.changes.empty(); });
  }

  Launch take_launch(tables::Tables& tables) {
    Launch launch{std::move(launches_.front())};
    launches_.pop_front();
    for (const WarmingDuty& duty : roles_.warming()) {
      auto& [state, changes] = warmed_[duty.rank];
      changes.front().change.apply_to(state);
      state.copy_tables_to(tables);
      if (duty.groups.branches && duty.predictors != logical::Predictors::direction_plugin)
        launch.history = changes.front().history;
      changes.pop_front();
    }
    return launch;
  }

  std::optional<GuestServer> server;

 private:
  /// What one warming rank has sent.
  struct Warmed {
    core::State state;
    std::deque<WarmedTables> changes;
  };

  bool begin_preview() {
    if (pieces_.empty() || states_.empty() || (previewer_ && previewer_->has_piece())) return false;
    const cluster::TimeAccount::Scope scope(communicator_.time(), cluster::Activity::logical);
    if (!previewer_) {
      reader_.emplace(states_.front().file);
      previewer_.emplace(source_, roles_, start_, communicator_);
    }
    const std::shared_ptr<const GuestVersion> version(
        new GuestVersion{std::move(states_.front().state), *reader_}, [this](const GuestVersion* unused) {
          communicator_.send(roles_.server_of(communicator_.rank()), GuestReleased{unused->state.memory});
          delete unused;
        });
    const Piece piece = pieces_.front();
    states_.pop_front();
    pieces_.pop_front();
    if (piece.begins_at_launch) launches_.push_back(version);
    previewer_->begin(piece, version);
    return true;
  }

  GuestSource source_;
  Roles roles_;
  const std::optional<core::StateDelta>& start_;
  cluster::Communicator& communicator_;
  std::optional<WarmingRank> warming_;
  std::optional<guest::VersionReader> reader_;
  std::optional<Previewer> previewer_;

  // These two are in step.
  std::deque<Piece> pieces_;
  std::deque<GuestState> states_;
  std::deque<std::shared_ptr<const GuestVersion>> launches_;
  std::map<cluster::Rank, Warmed> warmed_;
  cluster::Subscriptions subscriptions_{communicator_};
};

Service::Service(const GuestSource& source, const cluster::Hosts& hosts, const std::optional<core::StateDelta>& start,
                 cluster::Communicator& communicator)
    : parts_(std::make_unique<Parts>(source, hosts, start, communicator)) {}

Service::~Service() = default;

bool Service::work() { return parts_->work(); }
bool Service::has_launch() const { return parts_->has_launch(); }
Launch Service::take_launch(tables::Tables& tables) { return parts_->take_launch(tables); }
std::shared_ptr<const void> Service::served_memory() const {
  return parts_->server ? parts_->server->memory() : nullptr;
}

}  // namespace tdsim::approach
