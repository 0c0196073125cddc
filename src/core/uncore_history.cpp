// A memory-bound segment has thousands of events, so they are packed. An event is a byte for its kind, a byte with a
// bit for each of its numbers that is not 0, the cycles since the event before, and those numbers, all in LEB128.
#include "uncore_history.hpp"

#include <utility>

namespace tdsim::core {
namespace {

constexpr size_t max_number_bytes = 10;
constexpr size_t max_event_bytes = 2 + (1 + UncoreEvent::max_numbers) * max_number_bytes;

void write_number(uint8_t*& next, uint64_t number) {
  for (; number >= 128; number >>= 7) *next++ = static_cast<uint8_t>(number | 128);
  *next++ = static_cast<uint8_t>(number);
}

uint64_t read_number(const uint8_t*& next) {
  uint64_t number = 0;
  for (unsigned shift = 0;; shift += 7) {
    const uint8_t byte = *next++;
    number |= uint64_t{byte & 127U} << shift;
    if (byte < 128) return number;
  }
}

}  // namespace

void UncoreHistory::begin_recording(Cycle now) {
  mode_ = Mode::recording;
  latest_ = now;
  written_ = 0;
}

void UncoreHistory::write(const UncoreEvent& event) {
  if (written_ + max_event_bytes > 8 * words_.size()) words_.resize(2 * words_.size() + max_event_bytes);
  uint8_t* const first = reinterpret_cast<uint8_t*>(words_.data()) + written_;
  uint8_t* next = first + 2;
  write_number(next, event.now - std::exchange(latest_, event.now));
  unsigned present = 0;
  for (size_t index = 0; index < event.numbers.size(); ++index) {
    if (event.numbers[index] == 0) continue;
    present |= 1U << index;
    write_number(next, event.numbers[index]);
  }
  first[0] = static_cast<uint8_t>(event.kind);
  first[1] = static_cast<uint8_t>(present);
  written_ += static_cast<size_t>(next - first);
}

void UncoreHistory::begin_replay(std::span<const uint64_t> words, Cycle now) {
  mode_ = Mode::replaying;
  differs_ = false;
  next_.now = now;
  unread_ = reinterpret_cast<const uint8_t*>(words.data());
  decode_next();
}

void UncoreHistory::decode_next() {
  const uint8_t* next = unread_;
  next_.kind = static_cast<UncoreEvent::Kind>(*next++);
  const unsigned present = *next++;
  next_.now += read_number(next);
  for (size_t index = 0; index < next_.numbers.size(); ++index)
    next_.numbers[index] = (present >> index & 1) != 0 ? read_number(next) : 0;
  unread_ = next;
}

UncoreEvent UncoreHistory::read() {
  const UncoreEvent event = next_;
  decode_next();
  return event;
}

bool UncoreHistory::expect(const UncoreEvent& event) {
  const bool is_next = event == next_;
  if (is_next) decode_next();
  differs_ |= !is_next;
  return is_next;
}

}  // namespace tdsim::core
