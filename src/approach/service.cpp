#include "tdsim/approach/service.hpp"

#include <algorithm>
#include <list>
#include <map>
#include <utility>

#include "duty_warmer.hpp"
#include "guest_server.hpp"
#include "previewer.hpp"

namespace tdsim::approach {

class Service::Parts {
 public:
  Parts(const GuestSource& source, Roles roles, const std::optional<core::StateDelta>& start,
        cluster::Communicator& communicator)
      : source_(source), roles_(std::move(roles)), start_(start), communicator_(communicator) {
    const cluster::Rank rank = communicator.rank();
    if (roles_.server_of(rank) == rank) server.emplace(source, communicator, roles_.ranks_served_by(rank));
    for (size_t duty = 0; duty < roles_.warming().size(); ++duty) {
      if (roles_.warming()[duty].rank == rank)
        warmers_.try_emplace(duty, source.params, roles_.warming()[duty], communicator);
    }
    subscriptions_.on<Preview>([this](cluster::Rank from, Preview part) {
      DutyWarmer& warmer = warmers_.at(part.turn.duty);
      warmer.take(from, std::move(part));
    });
    subscriptions_.on<Piece>([this](cluster::Rank, const Piece& piece) { pieces_.push_back(piece); });
    subscriptions_.on<GuestState>([this](cluster::Rank, GuestState state) { states_.push_back(std::move(state)); });
    subscriptions_.on<WarmedTables>([this](cluster::Rank, const WarmedTables& tables) { take_tables(tables); });
  }

  /// A preview comes first, since it is short, and all later launches wait for it.
  bool work() {
    return begin_preview() || (previewer_ && previewer_->work()) || (server && server->work()) ||
           std::ranges::any_of(warmers_, [](auto& one) { return one.second.work(); });
  }

  bool has_launch() const { return std::ranges::count(launches_, true, &PlannedLaunch::is_ready) != 0; }

  Launch take_launch(tables::Tables& tables) {
    const auto ready = std::ranges::find(launches_, true, &PlannedLaunch::is_ready);
    for (const core::State& state : ready->states) state.copy_tables_to(tables);
    Launch launch = std::move(ready->launch);
    launches_.erase(ready);
    return launch;
  }

  std::optional<GuestServer> server;

 private:
  struct PlannedLaunch {
    Launch launch;
    std::vector<size_t> awaited_duties;
    std::vector<core::State> states;

    bool is_ready() const { return awaited_duties.empty(); }
  };

  /// Each duty sends its tables in the order of the launches.
  void take_tables(const WarmedTables& tables) {
    const auto planned = std::ranges::find_if(
        launches_, [&](const PlannedLaunch& one) { return std::ranges::count(one.awaited_duties, tables.duty) != 0; });
    std::erase(planned->awaited_duties, tables.duty);
    tables.change.apply_to(latest_tables_[tables.duty]);
    planned->states.push_back(latest_tables_[tables.duty]);
    const WarmingDuty& duty = roles_.warming()[tables.duty];
    if (duty.groups.branches && duty.predictors != logical::Predictors::direction_plugin)
      planned->launch.history = tables.history;
  }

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
    if (piece.begins_at_launch) launches_.push_back({{piece.begin, version}});
    for (const Turn& turn : piece.turns) {
      if (turn.gives_tables) launches_.back().awaited_duties.push_back(turn.duty);
    }
    previewer_->begin(piece, version);
    return true;
  }

  GuestSource source_;
  Roles roles_;
  const std::optional<core::StateDelta>& start_;
  cluster::Communicator& communicator_;
  std::map<size_t, DutyWarmer> warmers_;  ///< By duty.
  std::optional<guest::VersionReader> reader_;
  std::optional<Previewer> previewer_;

  // These two are in step.
  std::deque<Piece> pieces_;
  std::deque<GuestState> states_;
  std::list<PlannedLaunch> launches_;
  std::map<size_t, core::State> latest_tables_;  ///< By duty.
  cluster::Subscriptions subscriptions_{communicator_};
};

Service::Service(const GuestSource& source, Roles roles, const std::optional<core::StateDelta>& start,
                 cluster::Communicator& communicator)
    : parts_(std::make_unique<Parts>(source, std::move(roles), start, communicator)) {}

Service::~Service() = default;

bool Service::work() { return parts_->work(); }
bool Service::has_launch() const { return parts_->has_launch(); }
Launch Service::take_launch(tables::Tables& tables) { return parts_->take_launch(tables); }
std::shared_ptr<const void> Service::served_memory() const {
  return parts_->server ? parts_->server->memory() : nullptr;
}

}  // namespace tdsim::approach
