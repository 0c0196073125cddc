// What passes between the uncore and the rest of a core in one segment, as a stream of events.
//
// The uncore reports its events in the same way whether it is recording or replaying. A replay compares each with the
// next recorded one.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "tdsim/support/units.hpp"

namespace tdsim::core {

struct UncoreEvent {
  enum class Kind : uint8_t {
    // What the core asks of the uncore.
    request,
    prefetch,
    run_prefetchers,
    walks_ended,
    end_of_segment,
    // What the uncore tells the core.
    answer,
    miss_queue,
    announcement,  ///< The requests that it sets off follow, up to an `end_of_announcement`.
    end_of_announcement,
    // What the uncore asks the core. The last of the numbers is the reply.
    invalidation,
    translation,
    walk_query,
  };
  static constexpr size_t max_numbers = 6;

  Kind kind = Kind::end_of_segment;
  Cycle now;
  std::array<uint64_t, max_numbers> numbers{};

  bool operator==(const UncoreEvent&) const = default;
};

class UncoreHistory {
 public:
  bool is_on() const { return mode_ != Mode::off; }
  bool is_replaying() const { return mode_ == Mode::replaying; }
  /// Whether the replay has had an event that was not recorded, or has lacked one that was.
  bool differs() const { return differs_; }

  void begin_recording(Cycle now);
  void begin_replay(std::span<const uint64_t> words, Cycle now);
  void stop() { mode_ = Mode::off; }
  /// What has been recorded.
  std::span<const uint64_t> words() const { return std::span(words_).first((written_ + 7) / 8); }

  /// Takes what the core asks. It does nothing in a replay, which has read the event already.
  void record(const UncoreEvent& event) {
    if (mode_ == Mode::recording) write(event);
  }
  /// Takes what the uncore tells the core. Returns false if this is a replay, and the next event is another.
  bool note(const UncoreEvent& event) {
    record(event);
    return !is_replaying() || expect(event);
  }
  /// Takes a question to the core, and returns the reply. A replay gives the recorded one, or else `guess`.
  template <class Ask>
  uint64_t ask(UncoreEvent question, uint64_t guess, Ask ask_core) {
    const uint64_t reply = question.numbers.back() = is_replaying() ? next_.numbers.back() : ask_core();
    return note(question) ? reply : guess;
  }

  // A replay reads what the core asked with these.

  const UncoreEvent& peek() const { return next_; }
  UncoreEvent read();
  void mark_different() { differs_ = true; }

 private:
  enum class Mode : uint8_t { off, recording, replaying };

  void write(const UncoreEvent& event);
  bool expect(const UncoreEvent& event);
  void decode_next();

  Mode mode_ = Mode::off;

  std::vector<uint64_t> words_;
  size_t written_ = 0;  ///< In bytes.
  Cycle latest_;        ///< The cycle of the latest event that was written.

  bool differs_ = false;
  UncoreEvent next_;
  const uint8_t* unread_ = nullptr;  ///< What follows `next_`.
};

}  // namespace tdsim::core
