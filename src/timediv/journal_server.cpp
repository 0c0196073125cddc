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

void JournalServer::append(std::span<const std::byte> bytes) {
  if (tail_.size() + bytes.size() > largest_tail) {
    stream();
    spill();
  }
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
  for (cluster::Rank rank = 0; rank < post_.ranks(); ++rank) {
    if (rank != post_.rank()) stream_to(rank);
  }
}

void JournalServer::credit(cluster::Rank rank, uint64_t offset) {
  readers_.at(static_cast<size_t>(rank)).read = offset;
  stream_to(rank);
}

void JournalServer::stream_to(cluster::Rank rank) {
  Reader& reader = readers_.at(static_cast<size_t>(rank));
  const uint64_t window = std::max(most_in_flight / readers_.size(), 2 * journal_chunk);
  const uint64_t end = std::min(size(), reader.read + window);
  while (reader.sent < end) {
    std::string bytes(std::min(end - reader.sent, journal_chunk), '\0');
    read(reader.sent, std::as_writable_bytes(std::span(bytes)));
    reader.sent += bytes.size();
    post_.send(rank, JournalBytes{std::move(bytes)});
  }
}

}  // namespace tdsim::timediv
