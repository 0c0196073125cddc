// Open MPI's blocking calls spin, so only those that return at once are used while ranks work.
#include <mpi.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdlib>
#include <list>
#include <map>
#include <optional>
#include <random>
#include <string_view>
#include <thread>
#include <utility>
#include <vector>

#include "environment.hpp"
#include "placement.hpp"
#include "shared_clocks.hpp"
#include "tdsim/cluster/launcher.hpp"
#include "tdsim/cluster/network.hpp"

namespace tdsim::cluster {
namespace {

/// MPI counts in ints, so a packet goes in pieces. The tag tells whether more follow.
constexpr size_t max_piece_bytes = size_t{1} << 28;
enum Tag : int { last_piece, more_follow };

/// On one host, looking for fabrics that will not be used takes most of MPI's start-up. The user's own choice wins.
void prefer_shared_memory_on_one_host() {
  const std::string_view size = environment("OMPI_COMM_WORLD_SIZE");
  if (size.empty() || size != environment("OMPI_COMM_WORLD_LOCAL_SIZE")) return;
  setenv("OMPI_MCA_pml", "ob1", 0);
  setenv("OMPI_MCA_btl", "^openib,ofi,uct,usnic", 0);
}

bool is_complete(MPI_Request& request) {
  int complete = 0;
  MPI_Test(&request, &complete, MPI_STATUS_IGNORE);
  return complete != 0;
}

void wait_for(MPI_Request request) {
  using std::chrono::microseconds;
  for (microseconds delay(20); !is_complete(request); delay = std::min(delay + delay / 4, microseconds(2000))) {
    std::this_thread::sleep_for(delay);
  }
}

/// Tells whether all ranks run the same executable. This must stay their first exchange, and the same in every build.
/// The hashes are all equal only if no bit is set in both the OR of the hashes and the OR of their complements.
bool all_have_same_build() {
  const uint64_t own = executable_hash();
  std::array<uint64_t, 2> hashes{own, ~own};
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Iallreduce(MPI_IN_PLACE, hashes.data(), hashes.size(), MPI_UINT64_T, MPI_BOR, MPI_COMM_WORLD, &request);
  wait_for(request);
  return hashes[0] == ~hashes[1];
}

/// Only rank 0 gets a meaningful result.
HostLoad gather_host_load(Rank rank, int size) {
  const Placement own = Placement::of_this_process();
  std::vector<Placement> all(rank == 0 ? static_cast<size_t>(size) : 0);
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Igather(&own, sizeof own, MPI_BYTE, all.data(), sizeof own, MPI_BYTE, 0, MPI_COMM_WORLD, &request);
  wait_for(request);
  return HostLoad::of(all);
}

/// Broadcasts a random key for the shared clocks, or 0 if no host has more ranks than cores.
uint64_t agree_on_clocks_key(const HostLoad& host_load) {
  MPI_Request request = MPI_REQUEST_NULL;
  std::random_device entropy;
  uint64_t key = host_load.shares_cores ? uint64_t{entropy()} << 32 | entropy() | 1 : 0;
  MPI_Ibcast(&key, 1, MPI_UINT64_T, 0, MPI_COMM_WORLD, &request);
  wait_for(request);
  return key;
}

class MpiNetwork final : public Network {
 public:
  MpiNetwork() {
    prefer_shared_memory_on_one_host();
    // With more ranks than cores, Open MPI would give up the core at every poll that finds nothing.
    setenv("OMPI_MCA_mpi_yield_when_idle", "0", 0);
    // Other threads save progress and read traces, but only this one calls MPI.
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &size_);
    has_one_build_ = all_have_same_build();
    if (!has_one_build_) return;
    host_load_ = gather_host_load(rank_, size_);
    if (const uint64_t key = agree_on_clocks_key(host_load_); key != 0) {
      shared_clocks_.emplace(key, rank_, size_);
      MPI_Request barrier = MPI_REQUEST_NULL;
      MPI_Ibarrier(MPI_COMM_WORLD, &barrier);
      wait_for(barrier);
      shared_clocks_->unlink();
      ask_for_long_time_slices();
    }
  }

  /// A synchronous send completes only once it is received. So when all sends of all ranks have completed, no packet is
  /// in flight.
  ~MpiNetwork() override {
    discard_packets_until([this] { return outgoing_.empty(); });
    MPI_Request barrier = MPI_REQUEST_NULL;
    MPI_Ibarrier(MPI_COMM_WORLD, &barrier);
    discard_packets_until([&] { return is_complete(barrier); });
    MPI_Finalize();
  }

  Rank rank() const override { return rank_; }
  int size() const override { return size_; }
  bool shares_cores() const override { return shared_clocks_.has_value(); }
  int ranks_on_a_host() const override { return host_load_.max_ranks; }
  std::optional<uint64_t> memory_per_rank() const override { return host_load_.memory_per_rank; }
  std::vector<int> hosts() const override { return host_load_.hosts; }
  bool can_share_memory() const override { return host_load_.can_share_memory; }
  bool has_one_build() const override { return has_one_build_; }
  double least_posted(double own) override { return shared_clocks_ ? shared_clocks_->publish(own) : own; }

  void send(Rank to, std::string bytes) override {
    while (bytes.size() > max_piece_bytes) {
      send_piece(to, bytes.substr(0, max_piece_bytes), more_follow);
      bytes.erase(0, max_piece_bytes);
    }
    send_piece(to, std::move(bytes), last_piece);
  }

  std::optional<Packet> poll() override {
    receive_announced();
    if (!outgoing_.empty()) outgoing_.remove_if([](Transfer& transfer) { return is_complete(transfer.request); });
    return take_received();
  }

 private:
  struct Transfer {
    Packet packet;
    Tag tag = last_piece;
    MPI_Request request = MPI_REQUEST_NULL;
  };

  void send_piece(Rank to, std::string bytes, Tag tag) {
    Transfer& transfer = outgoing_.emplace_back(Transfer{{rank_, std::move(bytes)}, tag});
    const std::string& piece = transfer.packet.bytes;
    MPI_Issend(piece.data(), static_cast<int>(piece.size()), MPI_BYTE, to, tag, MPI_COMM_WORLD, &transfer.request);
  }

  /// Starts to receive every piece that has been announced. It waits for none, since a large piece may progress only
  /// when its sender calls MPI.
  void receive_announced() {
    while (true) {
      int found = 0;
      MPI_Message message = MPI_MESSAGE_NULL;
      MPI_Status status{};
      MPI_Improbe(MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &found, &message, &status);
      if (found == 0) return;
      int size = 0;
      MPI_Get_count(&status, MPI_BYTE, &size);
      Transfer& transfer = incoming_[status.MPI_SOURCE].emplace_back(Transfer{
          {status.MPI_SOURCE, std::string(static_cast<size_t>(size), '\0')}, static_cast<Tag>(status.MPI_TAG)});
      MPI_Imrecv(transfer.packet.bytes.data(), size, MPI_BYTE, &message, &transfer.request);
    }
  }

  /// Returns a packet whose pieces have all arrived. MPI sets a request to null once it is complete.
  std::optional<Packet> take_received() {
    for (auto& [from, pieces] : incoming_) {
      const auto last = std::ranges::find_if(
          pieces, [](Transfer& piece) { return !is_complete(piece.request) || piece.tag == last_piece; });
      if (last == pieces.end() || last->request != MPI_REQUEST_NULL) continue;
      Packet packet = std::move(pieces.front().packet);
      const auto end = std::next(last);
      for (auto piece = std::next(pieces.begin()); piece != end; ++piece) packet.bytes += piece->packet.bytes;
      pieces.erase(pieces.begin(), end);
      if (pieces.empty()) incoming_.erase(packet.from);
      return packet;
    }
    return std::nullopt;
  }

  template <class Condition>
  void discard_packets_until(Condition condition) {
    using std::chrono::microseconds;
    for (microseconds delay(20); !condition() || !incoming_.empty();
         delay = std::min(delay + delay / 8, microseconds(5000))) {
      if (!MpiNetwork::poll()) std::this_thread::sleep_for(delay);
    }
  }

  Rank rank_ = 0;
  int size_ = 1;
  bool has_one_build_ = true;
  HostLoad host_load_;
  std::optional<SharedClocks> shared_clocks_;
  std::list<Transfer> outgoing_;
  std::map<Rank, std::list<Transfer>> incoming_;
};

}  // namespace

std::unique_ptr<Network> join_launched_ranks() {
  if (launched_place().count > 1) return std::make_unique<MpiNetwork>();
  return std::move(make_thread_networks(1).front());
}

}  // namespace tdsim::cluster
