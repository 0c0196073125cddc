// Makes each outside effect happen once, however often the program runs.
//
// The first run writes every answer of the host to a stream of bytes. All other runs, on any rank, read the stream
// instead of asking. A record also holds a hash of its request, which exposes a run that has diverged.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <set>
#include <span>
#include <utility>

#include "tdsim/guest/host.hpp"

namespace tdsim::guest {

class JournalWriter : public Host {
 public:
  using Append = std::function<void(std::span<const std::byte>, const std::optional<Origin>&)>;

  JournalWriter(Host& host, Append append) : host_(host), append_(std::move(append)) {}
  Answer perform(const Request& request, Bookmark& bookmark) override;
  /// Journals an answer that has been given already. Returns a hash of the request.
  static uint32_t write(const Request& request, const Answer& answer, const Append& append);
  /// A hash of all that the guest has asked, and when.
  uint64_t fingerprint() const { return fingerprint_; }

 private:
  Host& host_;
  Append append_;
  uint64_t fingerprint_ = 0;
};

class JournalReader : public Host {
 public:
  /// Fills the buffer from an offset in the journal, waiting if it must.
  using Read = std::function<void(uint64_t, std::span<std::byte>)>;

  explicit JournalReader(Read read) : read_(std::move(read)) {}
  Answer perform(const Request& request, Bookmark& bookmark) override;

 private:
  Read read_;
};

/// For a guest on several cores, whose threads come to their requests at other times, and so perhaps in another order,
/// than in the run that wrote the journal. Each gets the next answer to the same question. Writes just succeed.
class LenientJournalReader : public Host {
 public:
  /// Thrown if the guest asks what the journal's did not.
  struct Strayed {};

  LenientJournalReader(JournalReader::Read read, uint64_t journal_size)
      : read_(std::move(read)), journal_size_(journal_size) {}
  Answer perform(const Request& request, Bookmark& bookmark) override;

 private:
  JournalReader::Read read_;
  uint64_t journal_size_;
  std::set<uint64_t> used_;  ///< The offsets of such records after the bookmark.
};

}  // namespace tdsim::guest
