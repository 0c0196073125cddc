#include "journal_server.hpp"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <system_error>
#include <utility>

#include "journal_copy.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::timediv {
namespace {

constexpr size_t largest_tail = size_t{8} << 20;
/// For all ranks together, which bounds the memory that unreceived messages hold here.
constexpr uint64_t most_in_flight = uint64_t{64} << 20;
/// A quote counts as so many bytes in flight.
constexpr uint64_t quote_size = 1024;
constexpr size_t most_quotes = 100'000;

Error disk_error(const std::filesystem::path& directory) {
  return Error("cannot keep the journal of the guest's input in {}: {}; free some space or choose another --out",
               directory.string(), std::generic_category().message(errno));
}

}  // namespace

JournalServer::JournalServer(Post& post, std::filesystem::path scratch_directory)
    : post_(post), readers_(static_cast<size_t>(post.ranks())), scratch_directory_(std::move(scratch_directory)) {}

JournalServer::~JournalServer() {
  if (file_ >= 0) close(file_);
}

void JournalServer::append(std::span<const std::byte> bytes, const std::optional<guest::Origin>& origin) {
  if (tail_.size() + bytes.size() > largest_tail) {
    stream();
    spill();
  }
  if (origin && quotes_.size() < most_quotes) quotes_.emplace(size(), Quote::of(bytes, *origin));
  tail_.insert(tail_.end(), bytes.begin(), bytes.end());
}

void JournalServer::spill() {
  if (file_ < 0) {
    std::string name = scratch_directory_ / "journal-XXXXXX";
    file_ = mkstemp(name.data());
    if (file_ < 0) throw disk_error(scratch_directory_);
    unlink(name.c_str());
  }
  for (std::span<const std::byte> rest = tail_; !rest.empty();) {
    const ssize_t written = write(file_, rest.data(), rest.size());
    if (written < 0) throw disk_error(scratch_directory_);
    rest = rest.subspan(static_cast<size_t>(written));
  }
  spilled_ += tail_.size();
  tail_.clear();
}

void JournalServer::read(uint64_t offset, std::span<std::byte> bytes) const {
  if (offset + bytes.size() > size()) {
    throw Error(
        "the guest asked more of the host than it did on its first run; this is a fault in tdsim, so report it");
  }
  while (offset < spilled_ && !bytes.empty()) {
    const ssize_t count = pread(file_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (count <= 0) throw disk_error(scratch_directory_);
    bytes = bytes.subspan(static_cast<size_t>(count));
    offset += static_cast<uint64_t>(count);
  }
  if (!bytes.empty()) std::copy_n(&tail_[offset - spilled_], bytes.size(), bytes.begin());
}

void JournalServer::stream() {
  uint64_t sent_to_all = size();
  for (cluster::Rank rank = 0; rank < post_.ranks(); ++rank) {
    if (rank == post_.rank()) continue;
    stream_to(rank);
    sent_to_all = std::min(sent_to_all, readers_[static_cast<size_t>(rank)].sent);
  }
  quotes_.erase(quotes_.begin(), quotes_.lower_bound(sent_to_all));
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
  while (reader.sent < size() && reader.in_flight < window) {
    const auto quote = reader.sees_files ? quotes_.lower_bound(reader.sent) : quotes_.end();
    const uint64_t plain = std::min((quote == quotes_.end() ? size() : quote->first) - reader.sent, journal_chunk);
    plain != 0 ? send_bytes(rank, reader.sent, plain) : post_.send(rank, JournalQuote{quote->second});
    reader.sent += plain != 0 ? plain : quote->second.size;
    reader.in_flight += reader.unread[reader.sent] = plain != 0 ? plain : quote_size;
  }
}

void JournalServer::send_bytes(cluster::Rank rank, uint64_t offset, uint64_t size) {
  std::string bytes(size, '\0');
  read(offset, std::as_writable_bytes(std::span(bytes)));
  post_.send(rank, JournalBytes{offset, std::move(bytes)});
}

}  // namespace tdsim::timediv
