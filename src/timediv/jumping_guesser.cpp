#include <algorithm>
#include <list>
#include <vector>

#include "guesser.hpp"
#include "tdsim/approach/service.hpp"

namespace tdsim::timediv {
namespace {

class JumpingGuesser final : public Guesser {
 public:
  JumpingGuesser(const approach::GuestSource& source, const WorkerStart& start, cluster::Communicator& communicator)
      : source_(source),
        start_(start),
        service_(source, approach::Roles(source.params, start.hosts), start.state, communicator) {}

  Progress approach(const Assignment& assignment) override {
    if (!service_.has_launch() || (free_.empty() && replicas_.size() == max_replicas)) return {.has_worked = false};
    if (free_.empty()) free_.push_back(&replicas_.emplace_back(source_, guest::Sharing{.is_view = true}));
    const std::shared_ptr<Replica> replica(free_.back(), [this](Replica* unused) {
      unused->rewinder.forget_all();
      unused->guest.leave();
      free_.push_back(unused);
    });
    free_.pop_back();

    const approach::Launch launch = service_.take_launch(replica->main.tables);
    replica->guest.jump_to(launch.guest);
    replica->emulator.interpreter().run_until(
        std::min(source_.params.launch_for(assignment.interval.begin), source_.params.limit));
    if (start_.state && assignment.interval.begin == source_.params.begin) {
      replica->restore(start_.state->whole());
    } else {
      replica->start_core(launch.history, assignment.interval);
    }
    return {.is_done = true, .replica = replica};
  }

  bool serve() override { return service_.work(); }

  size_t footprint() const override {
    size_t bytes = 0;
    for (const Replica& replica : replicas_) bytes += replica.footprint();
    return bytes;
  }

  std::shared_ptr<const void> served_memory() const override { return service_.served_memory(); }

 private:
  /// Each takes tens of MiB that the budget does not count.
  static constexpr size_t max_replicas = 4;

  approach::GuestSource source_;
  const WorkerStart& start_;
  approach::Service service_;
  std::list<Replica> replicas_;
  std::vector<Replica*> free_;
};

}  // namespace

std::unique_ptr<Guesser> make_jumping_guesser(const approach::GuestSource& source, const WorkerStart& start,
                                              cluster::Communicator& communicator) {
  return std::make_unique<JumpingGuesser>(source, start, communicator);
}

}  // namespace tdsim::timediv
