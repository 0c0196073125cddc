// A rank that jumps to each of its launches, and serves the other ranks as it goes.
#include <map>

#include "approximate/interval.hpp"
#include "approximate/ranks.hpp"
#include "tdsim/approach/service.hpp"
#include "tdsim/logical/emulator.hpp"
#include "tdsim/support/logging.hpp"

namespace tdsim::run::approximate {
namespace {

class JumpingRank {
 public:
  JumpingRank(const approach::GuestSource& source, cluster::Communicator& communicator, const Plan& plan,
              const std::function<void()>& poll)
      : params_(plan.rest_of(source.params)),
        source_{params_, source.clock, source.store, source.connection},
        communicator_(communicator),
        plan_(plan),
        poll_(poll),
        service_(source_, approach::Roles(params_, plan.hosts, plan.chunks), no_start_, communicator) {
    subscriptions_.on<IntervalAssignment>([this](cluster::Rank, IntervalAssignment assignment) {
      is_over_ = !assignment.number;
      if (assignment.number) assignments_[plan_.start_of(*assignment.number)] = assignment;
    });
  }

  std::shared_ptr<const void> served_memory() const { return service_.served_memory(); }

  void run() {
    communicator_.endpoint().expect_slack(true);
    communicator_.send(cluster::coordinator_rank, RankReady{});
    for (serve(); !is_over_; serve()) {
      if (service_.has_launch()) {
        communicator_.send(cluster::coordinator_rank, simulate());
      } else {
        communicator_.wait([this] { return assignments_.empty() ? "an interval from rank 0" : "warmed tables"; });
      }
    }
    communicator_.endpoint().expect_slack(false);
  }

 private:
  struct View {
    explicit View(const approach::GuestSource& source)
        : guest(source, {.is_view = true}),
          emulator(guest.process(), source.params.options.engine),
          simulator(source.params, guest.process()) {}

    approach::Guest guest;
    logical::Emulator emulator;
    job::Simulator simulator;
  };

  void serve() {
    do {
      poll_();
    } while (!is_over_ && service_.work());
  }

  IntervalReport simulate() {
    const cluster::TimeAccount::Scope scope(communicator_.time(), cluster::Activity::detailed);
    auto& [guest, emulator, simulator] = view_ ? *view_ : view_.emplace(source_);
    const approach::Launch launch = service_.take_launch(simulator.tables);
    const IntervalAssignment assignment = assignments_.extract(launch.position).mapped();
    logging::info("simulates the interval that is launched at {}", launch.position.value());
    std::optional<WarmedTables> warmed;
    if (assignment.reports_tables) warmed = copy_of(simulator.tables, launch.history);
    guest.jump_to(launch.guest);
    emulator.interpreter().run_until(launch.position);
    IntervalReport report = simulate_interval(plan_, *assignment.number, simulator, launch.history, [this] {
      view_->guest.forget_journal_before(view_->guest.process().cursor());
      serve();
    });
    guest.leave();
    report.warmed = std::move(warmed);
    return report;
  }

  const job::Params params_;
  const approach::GuestSource source_;
  cluster::Communicator& communicator_;
  const Plan& plan_;
  const std::function<void()>& poll_;
  const std::optional<core::StateDelta> no_start_;
  approach::Service service_;
  std::optional<View> view_;                                    ///< A rank that only serves others needs none.
  std::map<InstructionCount, IntervalAssignment> assignments_;  ///< By launch.
  bool is_over_ = false;
  cluster::Subscriptions subscriptions_{communicator_};
};

}  // namespace

void serve_with_shared_guest(const approach::GuestSource& source, cluster::Communicator& communicator, const Plan& plan,
                             const std::function<void()>& poll, std::shared_ptr<const void>& served_memory) {
  const auto rank = std::make_unique<JumpingRank>(source, communicator, plan, poll);
  served_memory = rank->served_memory();
  rank->run();
}

}  // namespace tdsim::run::approximate
