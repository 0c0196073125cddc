#include "uncore_boundary.hpp"

#include <algorithm>
#include <array>
#include <string_view>
#include <utility>

namespace tdsim::core {
namespace {

using Kind = UncoreEvent::Kind;

constexpr bool is_counted_by_uncore(std::string_view name) {
  return name.starts_with("l2.") || name.starts_with("l3.") || name.starts_with("inclusion.") ||
         name.starts_with("dram.") || name.starts_with("memory.");
}

constexpr auto is_uncore_counter = [] {
  std::array<bool, machine::counter_list.size()> marks{};
  std::ranges::transform(machine::counter_list, marks.begin(), is_counted_by_uncore, &machine::CounterInfo::name);
  return marks;
}();

/// A history holds a cycle as its distance from the present, and never as 0.
uint64_t encode(Cycle cycle, Cycle now) { return cycle == Cycle::never() ? 0 : (cycle.value() - now.value()) << 1 | 1; }
Cycle decode(uint64_t number, Cycle now) {
  return number == 0 ? Cycle::never() : Cycle(now.value() + static_cast<uint64_t>(static_cast<int64_t>(number) >> 1));
}

/// All of an origin but its address, as a number that is never 0.
uint64_t flags_of(const Origin& origin) {
  return origin.pc.value() << 6 | static_cast<uint64_t>(origin.prefetched_into) << 4 | (origin.is_prefetch ? 8U : 0U) |
         (origin.is_fetch ? 4U : 0U) | (origin.is_write ? 2U : 0U) | 1U;
}

bool is_read(RequestType type) {
  return type == RequestType::read || type == RequestType::read_no_allocate || type == RequestType::extract;
}

}  // namespace

UncoreBoundary::UncoreBoundary(const machine::Machine& machine, const Uncore::Wiring& wiring)
    : counters_(wiring.counters),
      translator_(wiring.translator),
      uncore_(machine, {wiring.ports, wiring.counters, wiring.agent, wiring.alarm, *this}),
      is_replayable_(wiring.agent == nullptr && uncore_.has_features() &&
                     machine.fetch_source != machine::FetchSource::memory) {
  if (is_replayable_) uncore_.l2()->add_upper(*this);
}

// What the core asks. A replay reads each of these events in `replay_next`.

Arrival UncoreBoundary::serve(const Request& request) {
  if (!history_.is_on()) return uncore_.l2()->serve(request);
  const Origin* const origin = request.origin;
  history_.record(
      {Kind::request,
       request.now,
       {request.address.value(), request.size, static_cast<uint64_t>(request.type), encode(request.at, request.now),
        origin != nullptr ? flags_of(*origin) : 0, origin != nullptr ? origin->address.value() : 0}});
  return answer(request);
}

Arrival UncoreBoundary::answer(const Request& request) {
  now_ = request.now;
  const Arrival arrival = uncore_.l2()->serve(request);
  if (is_read(request.type)) {
    history_.note({Kind::answer,
                   now_,
                   {encode(arrival.ready, now_), static_cast<uint64_t>(arrival.cause), arrival.is_dirty ? 1U : 0U}});
  }
  // From another state, the request might reach a prefetcher that it has not reached from this one.
  if (request.origin != nullptr) uncore_.prefetches().make_due();
  note_miss_queue();
  return arrival;
}

void UncoreBoundary::issue(tables::CacheId cache, const Origin& origin, bool needs_translation, Cycle at, Cycle now) {
  now_ = now;
  history_.record({Kind::prefetch,
                   now,
                   {static_cast<uint64_t>(cache), needs_translation ? 1U : 0U, encode(at, now), flags_of(origin),
                    origin.address.value()}});
  uncore_.prefetches().issue(cache, origin, needs_translation, at, now);
  uncore_.prefetches().make_due();
  note_miss_queue();
}

void UncoreBoundary::run_due_prefetchers(Cycle now) {
  now_ = now;
  history_.record({Kind::run_prefetchers, now});
  uncore_.prefetches().run(now);
  note_miss_queue();
}

void UncoreBoundary::notice_walks(Cycle now) {
  now_ = now;
  history_.record({Kind::walks_ended, now});
  uncore_.prefetches().issue_translated(now);
  note_miss_queue();
}

/// This is no event, since the uncore's own alarm says when it happens.
void UncoreBoundary::advance(Cycle now) {
  if (uncore_.next_event() > now) return;
  now_ = now;
  uncore_.advance(now);
  note_miss_queue();
}

// What the uncore tells or asks the core

void UncoreBoundary::take(const Announcement& announcement, Cycle now) {
  if (!announcement.is_awaited) return;
  if (!history_.note({Kind::announcement,
                      now,
                      {announcement.address.value(), announcement.size, encode(announcement.ready, now),
                       static_cast<uint64_t>(announcement.cause)}}))
    return;
  if (history_.is_replaying()) {
    while (history_.peek().kind != Kind::end_of_announcement) replay_next();
  } else {
    announce(announcement, now);
  }
  history_.note({Kind::end_of_announcement, now});
}

bool UncoreBoundary::invalidate(Address address, uint64_t size) {
  const auto ask_core = [&] {
    uint64_t was_dirty = 0;
    for (UpperLevel* upper : uppers()) was_dirty |= upper->invalidate(address, size) ? 1U : 0U;
    return was_dirty;
  };
  return history_.ask({Kind::invalidation, now_, {address.value(), size}}, 0, ask_core) != 0;
}

Cycle UncoreBoundary::translate(const Origin& origin, Cycle at, Cycle now) {
  const UncoreEvent question{
      Kind::translation, now, {origin.address.value(), origin.is_fetch ? 1U : 0U, encode(at, now)}};
  return decode(
      history_.ask(question, encode(at, now), [&] { return encode(translator_.translate(origin, at, now), now); }),
      now);
}

bool UncoreBoundary::is_translating(const Origin& origin) {
  const UncoreEvent question{Kind::walk_query, now_, {origin.address.value(), origin.is_fetch ? 1U : 0U}};
  return history_.ask(question, 0, [&] { return translator_.is_translating(origin) ? 1U : 0U; }) != 0;
}

/// Commit looks at the queue all the time, so the history holds its changes instead.
void UncoreBoundary::note_miss_queue() {
  if (!history_.is_on()) return;
  const Cycle free_at = std::max(miss_queue_free_at(), now_);
  if (free_at != std::max(std::exchange(noted_miss_queue_, free_at), now_))
    history_.note({Kind::miss_queue, now_, {encode(free_at, now_)}});
}

// Segments

void UncoreBoundary::begin_segment(bool records_history, Cycle now) {
  if (!records_history || !is_replayable_) return;
  history_.begin_recording(now);
  now_ = noted_miss_queue_ = now;
  note_miss_queue();
}

void UncoreBoundary::end_segment(Cycle now) {
  history_.record({Kind::end_of_segment, now});
  history_.stop();
  uncore_.report_time(now);
}

std::vector<uint64_t> UncoreBoundary::save(Cycle now) {
  Saver archive(scratch_, now);
  uncore_.transfer_caches(archive);
  uncore_.transfer_rest(archive);
  return archive.words();
}

void UncoreBoundary::restore(std::span<const uint64_t> words, Cycle now) {
  uncore_.reset(now);
  Restorer archive(words, now);
  uncore_.transfer_caches(archive);
  uncore_.transfer_rest(archive);
}

// Replaying

std::optional<std::vector<uint64_t>> UncoreBoundary::replay(std::span<const uint64_t> history,
                                                            std::span<const uint64_t> start, Until until,
                                                            machine::Counters& counters) {
  now_ = noted_miss_queue_ = first_restored_cycle;
  restore(start, now_);
  counters_ = {};
  history_.begin_replay(history, now_);
  note_miss_queue();
  // The uncore advances at the start of a cycle, and at most once in each. The segment's last cycle is the one before
  // its end.
  for (Cycle may_advance = now_; until == Until::end || !history_.differs(); may_advance = now_ + 1) {
    const bool is_end = history_.peek().kind == Kind::end_of_segment;
    const Cycle due = std::max(uncore_.next_event(), may_advance);
    if (due < history_.peek().now + (is_end ? 0 : 1)) {
      advance(due);
    } else if (is_end) {
      break;
    } else {
      replay_next();
    }
  }
  const Cycle end = std::max(history_.peek().now, now_);
  end_segment(end);
  if (history_.differs()) return std::nullopt;
  for (size_t index = 0; index < is_uncore_counter.size(); ++index)
    if (is_uncore_counter[index]) counters.values[index] = counters_.values[index];
  return save(end);
}

void UncoreBoundary::replay_next() {
  const auto [kind, now, numbers] = history_.read();
  switch (kind) {
    case Kind::request: {
      const auto [address, size, type, at, flags, virtual_address] = numbers;
      const Origin origin = origin_of(flags, Address(virtual_address));
      answer({Address(address), size, static_cast<RequestType>(type), decode(at, now), now, counters_,
              flags != 0 ? &origin : nullptr});
      return;
    }
    case Kind::prefetch: {
      const auto [cache, needs_translation, at, flags, address, unused] = numbers;
      return issue(static_cast<tables::CacheId>(cache), origin_of(flags, Address(address)), needs_translation != 0,
                   decode(at, now), now);
    }
    case Kind::run_prefetchers: return run_due_prefetchers(now);
    case Kind::walks_ended: return notice_walks(now);
    // Any other event is one that the uncore caused when it was recorded, and has not caused now.
    default: return history_.mark_different();
  }
}

Origin UncoreBoundary::origin_of(uint64_t flags, Address address) {
  return {.address = address,
          .observer = &observer(),
          .pc = Address(flags >> 6),
          .is_write = (flags & 2) != 0,
          .is_fetch = (flags & 4) != 0,
          .is_prefetch = (flags & 8) != 0,
          .prefetched_into = static_cast<tables::CacheId>(flags >> 4 & 3)};
}

}  // namespace tdsim::core
