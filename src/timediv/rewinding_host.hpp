// A host for a guest that may start again or go back: it performs each request once, and then answers from the journal.
#pragma once

#include <functional>

#include "journal_store.hpp"
#include "tdsim/guest/journal.hpp"

namespace tdsim::timediv {

class RewindingHost final : public guest::Host {
 public:
  RewindingHost(guest::Host& host, JournalStore& journal)
      : journal_(journal),
        writer_(host,
                [this](std::span<const std::byte> bytes, const std::optional<guest::Origin>& origin) {
                  if (is_journalling_) journal_.append(bytes, origin);
                  if (!origin) unquoted_ += bytes.size();
                }),
        reader_(std::bind_front(&JournalStore::read, &journal)) {}

  guest::Answer perform(const guest::Request& request, guest::Bookmark& bookmark) override {
    return bookmark.offset < journal_.size() ? reader_.perform(request, bookmark) : writer_.perform(request, bookmark);
  }
  /// Call once nothing will ask again what the guest asks from now on.
  void stop_journalling() { is_journalling_ = false; }
  uint64_t unquoted_bytes() const { return unquoted_; }

 private:
  JournalStore& journal_;
  guest::JournalWriter writer_;
  guest::JournalReader reader_;
  bool is_journalling_ = true;
  uint64_t unquoted_ = 0;
};

}  // namespace tdsim::timediv
