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
constexpr uint64_t min_read_ahead = 32 << 10;
constexpr uint64_t max_read_ahead = 2 << 20;

/// Blocks may still come for the clients of a rank's earlier task, so no number is used twice.
uint64_t next_client_number() {
  static std::atomic<uint64_t> count{0};
  return count++;
}

}  // namespace

Connection::Connection(cluster::Communicator& communicator) : communicator_(communicator) {
  subscriptions_.on<JournalBlock>([this](cluster::Rank, JournalBlock block) {
    const auto found = clients_.find(block.client);
    if (found == clients_.end()) return;
    Client& client = *found->second;
    const uint64_t size = block.reference ? block.reference->size : block.bytes.size();
    client.blocks_[block.offset] = {size, std::move(block.bytes), std::move(block.reference)};
    client.end_ = std::max(client.end_, block.offset + size);
  });
}

Client::Client(Connection& connection, uint64_t begin)
    : connection_(connection), number_(next_client_number()), begin_(begin), end_(begin), requested_(begin) {
  connection.clients_[number_] = this;
  request_past(begin);
}

Client::~Client() {
  connection_.clients_.erase(number_);
  if (end_ < requested_) connection_.communicator_.send(cluster::coordinator_rank, JournalClosed{number_});
}

void Client::request_past(uint64_t offset) {
  const uint64_t ahead = std::clamp(offset - begin_, min_read_ahead, max_read_ahead);
  if (offset + ahead / 2 <= requested_) return;
  const uint64_t begin = std::exchange(requested_, offset + ahead);
  connection_.communicator_.send(cluster::coordinator_rank,
                                 JournalRequest{number_, begin, requested_, connection_.sees_files_});
}

void Client::read(uint64_t offset, std::span<std::byte> bytes) {
  request_past(offset + bytes.size());
  while (true) {
    const size_t count = read_available(offset, bytes);
    offset += count;
    bytes = bytes.subspan(count);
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
  if (block.reference) {
    if (bytes.size() == block.size && block.reference->look_up(bytes.data())) return true;
    block.reference.reset();
    connection_.sees_files_ = false;
    connection_.communicator_.send(cluster::coordinator_rank,
                                   JournalRequest{number_, begin, begin + block.size, false});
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
