// A host that comes to where a store's guest had it, by being asked the same again. So the guest's files are open as
// they were, and hold what it had written.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "tdsim/checkpoint/store.hpp"
#include "tdsim/guest/journal.hpp"

namespace tdsim::checkpoint {

class Past final : public guest::Host {
 public:
  /// The program may lie elsewhere than it did.
  Past(Store store, const guest::Surroundings& surroundings, std::string program);
  ~Past() override;

  /// Goes on to a checkpoint, or with a higher number to the end of the store. Throws Error that names the file if any
  /// is not as it was. The journal, if there is one, gets the answers.
  void catch_up(size_t number, const guest::JournalWriter::Append& journal = {});
  /// Gives it to a process that restores.
  void offer(std::shared_ptr<const guest::Snapshot> snapshot) { snapshot_ = std::move(snapshot); }

  guest::Answer perform(const guest::Request& request, guest::Bookmark& bookmark) override;

 private:
  class Replayer;
  std::unique_ptr<Replayer> replayer_;
  std::shared_ptr<const guest::Snapshot> snapshot_;
};

/// Throws Error unless the job has the store's command, and would read all that its guest did. It changes no file.
void require_same_run(const Store& store, const timediv::Job& job);

}  // namespace tdsim::checkpoint
