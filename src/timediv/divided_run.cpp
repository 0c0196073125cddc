#include "tdsim/timediv/divided_run.hpp"

#include <utility>

#include "coordinator.hpp"
#include "tdsim/journal/server.hpp"
#include "worker.hpp"

namespace tdsim::timediv {
namespace {

constexpr std::string_view worker_task = "time-division";

/// The encoded params, and the start.
using WorkerRequest = std::pair<std::string, WorkerStart>;

WorkerStart worker_start(const job::ResumePoint& earlier, const guest::CycleClock* clock, const cluster::Hosts& hosts) {
  WorkerStart start;
  if (!earlier.state.tables.empty()) start.state = earlier.state;
  if (clock != nullptr) start = {std::move(start.state), clock->timed_after, clock->readings};
  start.hosts = hosts;
  return start;
}

/// What every rank but rank 0 does. Another rank may be slower to hear that the run is over, so the caller keeps the
/// memory that this one has served.
void serve_as_worker(cluster::Communicator& communicator, std::string request, std::shared_ptr<const void>& served) {
  const cluster::TimeAccount::Scope scope(communicator.time(), cluster::Activity::other);
  auto [encoded, start] = from_bytes<WorkerRequest>(std::move(request));
  const job::Params params = job::Params::decode(std::move(encoded));
  Mailbox mailbox(communicator, start);
  journal::Connection connection(communicator);
  std::unique_ptr<Worker> worker;
  try {
    worker = std::make_unique<Worker>(approach::GuestSource{params, mailbox.clock, nullptr, &connection}, start,
                                      communicator, mailbox);
    served = worker->served_memory();
    worker->run({});
  } catch (const Abort& abort) {
    if (const auto latest = worker ? worker->latest_from(abort.verified_to) : std::nullopt)
      communicator.send(cluster::coordinator_rank, *latest);
  }
}

}  // namespace

class DividedRun::Parts {
 public:
  Parts(job::Params params, job::ResumePoint earlier, const guest::CycleClock* clock, IntervalChooser& intervals,
        const job::Monitor& monitor, journal::Store& journal, cluster::TaskPool& ranks)
      : params_(std::move(params)),
        start_(worker_start(earlier, clock, ranks.hosts())),
        monitor_(monitor),
        journal_(journal),
        ranks_(ranks),
        communicator_(ranks.communicator()),
        coordinator_(params_, std::move(earlier), clock != nullptr, intervals, monitor, communicator_, ranks.hosts()) {
    subscriptions_.on<cluster::InterruptRequest>([this](cluster::Rank, cluster::InterruptRequest) {
      if (!coordinator_.has_stopped()) throw job::Interrupted{};
    });
    communicator_.watch(monitor.interruption);
    const std::string request = to_bytes(WorkerRequest{params_.encode(), start_});
    for (cluster::Rank rank = 1; rank < ranks.size(); ++rank) ranks.start(rank, worker_task, request);
  }
  Parts(const Parts&) = delete;
  Parts& operator=(const Parts&) = delete;
  ~Parts() { communicator_.watch(nullptr); }

  Coordinator& coordinator() { return coordinator_; }

  /// Call when the journal may have grown.
  void serve() {
    monitor_.poll_sink();
    journal_server_.stream();
    saving_if_interrupted([this] { communicator_.poll(); });
  }

  /// The worker's guest is made only now, when the functional pass may have freed its own.
  Outcome work() {
    if (!worker_) {
      worker_ = std::make_unique<Worker>(approach::GuestSource{params_, mailbox_.clock, &journal_}, start_,
                                         communicator_, mailbox_);
    }
    saving_if_interrupted([this] {
      worker_->run({[this] { return coordinator_.has_paused(); }, [this] { return coordinator_.describe(); }});
    });
    if (coordinator_.has_paused()) return Outcome::paused;
    wait_for_workers();
    return Outcome::finished;
  }

  void send_readings(std::string readings) {
    const ClockReadings message{std::move(readings)};
    for (cluster::Rank rank = 0; rank < ranks_.size(); ++rank) communicator_.send(rank, message);
  }

  /// The journal is still served meanwhile, since a worker that lags may be in a system call that waits for it.
  void wait_for_workers() {
    ranks_.wait_for_all();
    communicator_.poll();  // This rank's own last reports may still be queued.
  }

 private:
  /// The state at the verified boundary is with whichever worker verified it last, so all are asked for theirs.
  void saving_if_interrupted(const std::function<void()>& action) {
    try {
      action();
    } catch (const job::Interrupted&) {
      const Abort abort = coordinator_.abort();
      if (auto latest = worker_ ? worker_->latest_from(abort.verified_to) : std::nullopt)
        coordinator_.take_state(std::move(*latest));
      wait_for_workers();
      coordinator_.save();
      throw;
    }
  }

  const job::Params params_;
  const WorkerStart start_;
  const job::Monitor monitor_;
  journal::Store& journal_;
  cluster::TaskPool& ranks_;
  cluster::Communicator& communicator_;
  Coordinator coordinator_;
  journal::Server journal_server_{communicator_, journal_};
  Mailbox mailbox_{communicator_, start_};
  std::unique_ptr<Worker> worker_;
  cluster::Subscriptions subscriptions_{communicator_};
};

DividedRun::DividedRun(job::Params params, job::ResumePoint earlier, const guest::CycleClock* clock,
                       IntervalChooser& intervals, const job::Monitor& monitor, journal::Store& journal,
                       cluster::TaskPool& ranks)
    : parts_(
          std::make_unique<Parts>(std::move(params), std::move(earlier), clock, intervals, monitor, journal, ranks)) {}

DividedRun::~DividedRun() = default;

void DividedRun::extend_to(InstructionCount position) {
  parts_->coordinator().extend_to(position);
  parts_->serve();
}

void DividedRun::end_at(InstructionCount length) {
  logging::info("the functional pass has ended at {}", length.value());
  parts_->coordinator().end_at(length);
  parts_->serve();
}

void DividedRun::pause_at(InstructionCount position) {
  logging::info("the run is to pause at {}, for a reading of the guest's clock", position.value());
  parts_->coordinator().pause_at(position);
  parts_->serve();
}

DividedRun::Outcome DividedRun::work() { return parts_->work(); }

job::ResumePoint DividedRun::take_verified() { return parts_->coordinator().take_verified(); }

cluster::Seconds DividedRun::finished_at() const { return parts_->coordinator().finished_at(); }

void DividedRun::continue_from(InstructionCount boundary, core::StateDelta state, std::string readings) {
  parts_->send_readings(std::move(readings));
  parts_->coordinator().continue_from(boundary, std::move(state));
}

void DividedRun::finish() {
  parts_->coordinator().finish();
  parts_->wait_for_workers();
}

void add_worker_task(cluster::TaskRegistry& registry, cluster::Communicator& communicator) {
  registry.emplace(worker_task, [&communicator, served = std::shared_ptr<const void>()](
                                    std::string request, const std::function<void()>& /*poll*/) mutable {
    serve_as_worker(communicator, std::move(request), served);
    return std::string();
  });
}

}  // namespace tdsim::timediv
