#include "journal_server.hpp"

#include <algorithm>
#include <utility>

#include "journal_copy.hpp"

namespace tdsim::timediv {
namespace {

/// For all ranks together, which bounds the memory that unreceived messages hold here.
constexpr uint64_t most_in_flight = uint64_t{64} << 20;
/// A quote counts as so many bytes in flight.
constexpr uint64_t quote_size = 1024;

}  // namespace

JournalServer::JournalServer(Post& post, JournalStore& store)
    : post_(post), store_(store), readers_(static_cast<size_t>(post.ranks())) {}

void JournalServer::stream() {
  uint64_t sent_to_all = store_.size();
  for (cluster::Rank rank = 0; rank < post_.ranks(); ++rank) {
    if (rank == post_.rank()) continue;
    stream_to(rank);
    sent_to_all = std::min(sent_to_all, readers_[static_cast<size_t>(rank)].sent);
  }
  store_.forget_quotes_before(sent_to_all);
}

void JournalServer::credit(cluster::Rank rank, uint64_t offset) {
  Reader& reader = readers_.at(static_cast<size_t>(rank));
  while (!reader.unread.empty() && reader.unread.begin()->first <= offset) {
    reader.in_flight -= reader.unread.extract(reader.unread.begin()).mapped();
  }
  stream_to(rank);
}

void JournalServer::serve(cluster::Rank rank, const JournalRequest& request) {
  readers_.at(static_cast<size_t>(rank)).sees_files = false;
  send_bytes(rank, request.offset, request.size);
}

void JournalServer::stream_to(cluster::Rank rank) {
  Reader& reader = readers_.at(static_cast<size_t>(rank));
  const uint64_t window = std::max(most_in_flight / readers_.size(), 3 * journal_chunk);
  const std::map<uint64_t, Quote>& quotes = store_.quotes();
  while (reader.sent < store_.size() && reader.in_flight < window) {
    const auto quote = reader.sees_files ? quotes.lower_bound(reader.sent) : quotes.end();
    const uint64_t plain =
        std::min((quote == quotes.end() ? store_.size() : quote->first) - reader.sent, journal_chunk);
    plain != 0 ? send_bytes(rank, reader.sent, plain) : post_.send(rank, JournalQuote{quote->second});
    reader.sent += plain != 0 ? plain : quote->second.size;
    reader.in_flight += reader.unread[reader.sent] = plain != 0 ? plain : quote_size;
  }
}

void JournalServer::send_bytes(cluster::Rank rank, uint64_t offset, uint64_t size) {
  std::string bytes(size, '\0');
  store_.read(offset, std::as_writable_bytes(std::span(bytes)));
  post_.send(rank, JournalBytes{offset, std::move(bytes)});
}

}  // namespace tdsim::timediv
