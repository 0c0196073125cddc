// A copy of the guest on some rank, with the part of the journal that answers it.
#pragma once

#include <memory>
#include <optional>

#include "tdsim/guest/cycle_clock.hpp"
#include "tdsim/guest/journal.hpp"
#include "tdsim/job/params.hpp"
#include "tdsim/journal/client.hpp"
#include "tdsim/journal/store.hpp"

namespace tdsim::approach {

/// What all copies on a rank are made from. All of it must outlive them.
struct GuestSource {
  const job::Params& params;
  guest::CycleClock& clock;
  /// Rank 0 has the journal itself, and any other rank a connection. The other is null.
  const journal::Store* store = nullptr;
  journal::Connection* connection = nullptr;
};

/// A point of the run that the host's guest server keeps for as long as this exists.
struct GuestVersion {
  guest::Process::SharedState state;
  const guest::VersionReader& reader;
};

class Guest {
 public:
  explicit Guest(const GuestSource& source, guest::Sharing sharing = {});
  Guest(const Guest&) = delete;
  Guest& operator=(const Guest&) = delete;
  ~Guest() = default;

  guest::Process& process() { return process_; }
  InstructionCount position() const { return process_.position(); }
  /// Whether the guest has instructions to execute before `end`.
  bool is_before(InstructionCount end) const {
    return position() < std::min(end, source_.params.limit) && !process_.has_ended();
  }

  // For a view. It must not run between `leave` and the next jump.
  void jump_to(std::shared_ptr<const GuestVersion> version);
  void leave();

  void forget_journal_before(guest::JournalCursor cursor);
  /// The bytes of the journal that it keeps, so that it can be rewound.
  size_t journal_footprint() const { return client_ ? client_->footprint() : 0; }

 private:
  GuestSource source_;
  std::shared_ptr<const GuestVersion> version_;
  std::unique_ptr<journal::Client> client_;
  guest::JournalReader journal_;
  guest::Process process_;
};

}  // namespace tdsim::approach
