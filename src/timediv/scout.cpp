#include "scout.hpp"

#include <algorithm>
#include <functional>

#include "tdsim/guest/journal.hpp"

namespace tdsim::timediv {

void scout(const Job& job, JournalStore& journal, Coordinator& coordinator, Inbox& inbox) {
  const std::unique_ptr<guest::Host> host = guest::make_local_host(job.surroundings);
  guest::JournalWriter writer(*host, std::bind_front(&JournalStore::append, &journal));
  guest::Process process(job.command, writer, guest::Rewindable::yes);  // So that it finds where huge pages pay.
  logical::FastGears gears(process, job.method.engine);
  while (!process.has_ended() && process.position() < job.limit) {
    coordinator.scouted_to(process.position());
    inbox.poll();
    gears.run_functional(std::min(job.limit, process.position() + fast_stride));
  }
  coordinator.scouted_all(process.position(), process.ending());
}

}  // namespace tdsim::timediv
