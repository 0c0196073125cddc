#include "scout.hpp"

#include <algorithm>

#include "on_chip.hpp"

namespace tdsim::timediv {

Scout::Scout(const Job& job, JournalStore& journal)
    : job_(job),
      host_(job.make_host(job.surroundings)),
      writer_(*host_,
              [this, &journal](const auto&... entry) {
                if (is_scouting_) journal.append(entry...);
              }),
      process_(job.command, writer_, guest::Rewindable::yes) {  // So that it finds where huge pages pay.
  stop_before_chip(job, process_);
}

void Scout::run(Coordinator& coordinator, Inbox& inbox) {
  logical::FastGears gears(process_, job_.method.engine);
  while (!process_.has_ended() && process_.position() < job_.limit) {
    coordinator.scouted_to(process_.position());
    inbox.poll();
    gears.run_functional(std::min(job_.limit, process_.position() + fast_stride));
  }
  is_scouting_ = false;
  coordinator.scouted_all(process_.position(), process_.ending());
}

}  // namespace tdsim::timediv
