#include "tdsim/journal/client.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <cstring>
#include <iterator>
#include <utility>

#include "messages.hpp"

namespace tdsim::journal {

namespace {

// The least is enough for most intervals, and the most keeps a port busy for a millisecond.
constexpr uint64_t min_read_ahead = 256 << 10;
constexpr uint64_t max_read_ahead = 2 << 20;

/// Blocks may still come for the clients of a rank's earlier task, so no number is used twice.
uint64_t next_client_number() {
  static std::atomic<uint64_t> count{0};
  return count++;
}

}  // namespace

Connection::Connection(cluster::Communicator& communicator) : communicator_(communicator) {
  subscriptions_.on<JournalBlocks>([this](cluster::Rank, JournalBlocks message) {
    const auto found = clients_.find(message.client);
    if (found == clients_.end()) return;
    for (JournalBlock& block : message.blocks) found->second->take(std::move(block));
  });
}

void Client::take(JournalBlock block) {
  if (block.offset == end_) {
    end_ += block.size();
    received_ += block.cost();
    blocks_[block.offset] = {block.size(), std::move(block.bytes), std::move(block.reference), received_};
  } else if (const auto asked = blocks_.find(block.offset); asked != blocks_.end()) {
    asked->second.bytes = std::move(block.bytes);
  }
}

Client::Client(Connection& connection, uint64_t begin)
    : connection_(connection), number_(next_client_number()), begin_(begin), end_(begin) {
  connection.clients_[number_] = this;
  grant(0);
}

Client::~Client() {
  connection_.clients_.erase(number_);
  connection_.communicator_.send(cluster::coordinator_rank, JournalClosed{number_});
}

/// Afterwards, blocks of at least that cost may still come.
void Client::grant(uint64_t at_least) {
  const uint64_t ahead = std::clamp(consumed_, min_read_ahead, max_read_ahead);
  if (granted_ >= consumed_ + ahead / 2 && granted_ >= received_ + at_least) return;
  const uint64_t before = std::exchange(granted_, std::max({granted_, consumed_ + ahead, received_ + at_least}));
  connection_.communicator_.send(cluster::coordinator_rank,
                                 JournalCredit{number_, begin_, granted_ - before, connection_.sees_files_});
}

/// The references that follow are likely to fail too, so it does not wait to find that out for each.
void Client::request_bytes_from(uint64_t offset) {
  for (auto next = blocks_.find(offset); next != blocks_.end() && next->first <= offset + max_read_ahead; ++next) {
    if (std::exchange(next->second.reference, std::nullopt))
      connection_.communicator_.send(cluster::coordinator_rank,
                                     JournalRequest{number_, next->first, next->second.size});
  }
}

void Client::read(uint64_t offset, std::span<std::byte> bytes) {
  while (true) {
    const size_t count = read_available(offset, bytes);
    offset += count;
    bytes = bytes.subspan(count);
    grant(std::max(offset + bytes.size(), end_) - end_);
    if (bytes.empty()) return;
    connection_.communicator_.wait(
        [offset] { return fmt::format("the journal at byte {}, from rank 0's functional pass", offset); });
  }
}

/// Returns how many bytes it has copied. The rest are on their way.
size_t Client::read_available(uint64_t offset, std::span<std::byte> bytes) {
  const uint64_t end = std::min(offset + bytes.size(), end_);
  uint64_t next = offset;
  while (next < end) {
    auto& [begin, block] = *std::prev(blocks_.upper_bound(next));
    const size_t count = std::min(end, begin + block.size) - next;
    if (!copy(block, begin, next, bytes.subspan(next - offset, count))) break;
    next += count;
  }
  return next - offset;
}

/// A reference covers a whole answer, so it is always read whole.
bool Client::copy(Block& block, uint64_t begin, uint64_t offset, std::span<std::byte> bytes) {
  consumed_ = std::max(consumed_, block.cost_so_far);
  if (block.reference) {
    if (bytes.size() == block.size && block.reference->look_up(bytes.data())) return true;
    connection_.sees_files_ = false;
    request_bytes_from(begin);
  }
  if (block.bytes.empty()) return false;
  std::memcpy(bytes.data(), &block.bytes[offset - begin], bytes.size());
  if (!std::exchange(block.was_read, true)) footprint_ += block.size;
  return true;
}

void Client::forget_before(uint64_t offset) {
  while (!blocks_.empty()) {
    const auto& [begin, block] = *blocks_.begin();
    if (begin + block.size > offset) return;
    footprint_ -= block.was_read ? block.size : 0;
    blocks_.erase(blocks_.begin());
  }
}

}  // namespace tdsim::journal
