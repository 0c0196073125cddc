// Makes each outside effect happen once, however often the program runs.
//
// The first run writes every answer of the host to a stream of bytes. All other runs, on any rank, read the stream
// instead of asking. A record also holds a hash of its request, which exposes a run that has diverged.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <utility>

#include "tdsim/guest/host.hpp"

namespace tdsim::guest {

class JournalWriter : public Host {
 public:
  using Append = std::function<void(std::span<const std::byte>, const std::optional<Origin>&)>;

  JournalWriter(Host& host, Append append) : host_(host), append_(std::move(append)) {}
  Answer perform(const Request& request, Bookmark& bookmark) override;

 private:
  Host& host_;
  Append append_;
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

}  // namespace tdsim::guest
