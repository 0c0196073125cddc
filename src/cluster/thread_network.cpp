// A network whose ranks are threads of one process. It serves the tests, and a process that runs without MPI.
#include <deque>
#include <mutex>
#include <utility>

#include "tdsim/cluster/network.hpp"
#include "tdsim/support/shared_file.hpp"

namespace tdsim::cluster {
namespace {

struct Mailbox {
  std::mutex mutex;
  std::deque<Packet> packets;
};

class ThreadNetwork final : public Network {
 public:
  ThreadNetwork(Rank own, std::shared_ptr<std::vector<Mailbox>> mailboxes)
      : rank_(own), mailboxes_(std::move(mailboxes)) {}

  Rank rank() const override { return rank_; }
  int size() const override { return static_cast<int>(mailboxes_->size()); }
  bool shares_cores() const override { return true; }
  bool can_share_memory() const override { return SharedFile::is_supported(); }

  void send(Rank to, std::string bytes) override {
    Mailbox& mailbox = mailboxes_->at(static_cast<size_t>(to));
    const std::scoped_lock lock(mailbox.mutex);
    mailbox.packets.push_back({rank_, std::move(bytes)});
  }

  std::optional<Packet> poll() override {
    Mailbox& mailbox = mailboxes_->at(static_cast<size_t>(rank_));
    const std::scoped_lock lock(mailbox.mutex);
    if (mailbox.packets.empty()) return std::nullopt;
    Packet packet = std::move(mailbox.packets.front());
    mailbox.packets.pop_front();
    return packet;
  }

 private:
  Rank rank_;
  std::shared_ptr<std::vector<Mailbox>> mailboxes_;
};

}  // namespace

std::vector<std::unique_ptr<Network>> make_thread_networks(int size) {
  const auto mailboxes = std::make_shared<std::vector<Mailbox>>(size);
  std::vector<std::unique_ptr<Network>> networks;
  networks.reserve(mailboxes->size());
  for (Rank rank = 0; rank < size; ++rank) networks.push_back(std::make_unique<ThreadNetwork>(rank, mailboxes));
  return networks;
}

}  // namespace tdsim::cluster
