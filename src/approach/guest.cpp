#include "tdsim/approach/guest.hpp"

#include <utility>

namespace tdsim::approach {

Guest::Guest(const GuestSource& source, guest::Sharing sharing)
    : source_(source),
      client_(source.connection != nullptr && !sharing.is_view ? std::make_unique<journal::Client>(*source.connection)
                                                               : nullptr),
      journal_([this](uint64_t offset, std::span<std::byte> bytes) {
        client_ ? client_->read(offset, bytes) : source_.store->read(offset, bytes);
      }),
      process_(source.params.command, journal_, guest::Rewindable::yes, sharing) {
  source.params.stop_before_chip(process_);
  if (source.clock.timed_after != InstructionCount::never()) process_.use_clock(source.clock);
}

void Guest::jump_to(std::shared_ptr<const GuestVersion> version) {
  version_ = std::move(version);
  if (source_.connection != nullptr)
    client_ = std::make_unique<journal::Client>(*source_.connection, version_->state.journal_offset);
  process_.jump_to(version_->state, version_->reader);
}

void Guest::leave() {
  process_.forget_all();
  client_.reset();
  version_.reset();
}

void Guest::forget_journal_before(guest::JournalCursor cursor) {
  if (client_) client_->forget_before(cursor.offset);
}

}  // namespace tdsim::approach
