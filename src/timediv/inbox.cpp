#include "inbox.hpp"

#include <utility>

#include "tdsim/support/overloaded.hpp"

namespace tdsim::timediv {

void Inbox::poll() {
  if (interruption_ != nullptr && *interruption_) {
    interruption_ = nullptr;
    post_.send(coordinator_rank, StopRequest{});
  }
  while (std::optional<Letter> letter = post_.poll()) take(std::move(*letter));
}

void Inbox::wait() {
  if (coordinator_ != nullptr && coordinator_->has_paused()) return coordinator_->on_pause(*this);
  take(post_.wait());
  poll();
}

void Inbox::take(Letter letter) {
  ++letters_taken_;
  std::visit(Overloaded{[&](const Assignment& assignment) { assignments.push_back(assignment); },
                        [&](Guess& guess) {
                          if (letter.from != coordinator_rank) return coordinator_->handle(std::move(letter));
                          guesses.emplace(guess.boundary, std::move(guess));
                        },
                        [&](const Successor& successor) { successors[successor.boundary] = successor.rank; },
                        [&](const ClockReadings& more) { clock.readings += more.bytes; },
                        [&](JournalBytes& bytes) { journal_.add(std::move(bytes)); },
                        [&](JournalQuote& quote) { journal_.add(std::move(quote)); },
                        [&](const Handoff& handoff) {
                          Start& start = starts[handoff.boundary];
                          handoff.change.apply_to(start.state);
                          start.verified = handoff.verified;
                          start.is_news = true;
                        },
                        [](const Stop& order) { throw Stopped{order}; },
                        [&](const auto&) { coordinator_->handle(std::move(letter)); }},
             letter.message);
}

void Inbox::read_journal(uint64_t offset, std::span<std::byte> bytes) {
  if (coordinator_ != nullptr) return coordinator_->journal().read(offset, bytes);
  while (true) {
    const size_t count = journal_.read(offset, bytes);
    offset += count;
    bytes = bytes.subspan(count);
    if (bytes.empty()) return;
    wait();
  }
}

}  // namespace tdsim::timediv
