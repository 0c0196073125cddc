#include "post.hpp"

#include <boost/archive/binary_iarchive.hpp>
#include <boost/archive/binary_oarchive.hpp>
#include <boost/serialization/array.hpp>
#include <boost/serialization/string.hpp>
#include <boost/serialization/utility.hpp>
#include <boost/serialization/vector.hpp>

#include <sstream>
#include <utility>

namespace tdsim::timediv {

// Boost finds these by their arguments, so they cannot be in an unnamed namespace.
void serialize(auto& archive, Method& method, unsigned /*version*/) {
  archive& method.recovery& method.overlap& method.segment& method.history_budget& method.engine;
}
void serialize(auto& archive, Briefing& message, unsigned /*version*/) {
  archive& message.command& message.machine& message.begin& message.limit& message.gaps.edges& message.method;
  archive& message.start& message.departure& message.region_edges& message.origin;
  archive& message.warming_before& message.timed_after& message.readings;
}
void serialize(auto& archive, ClockReadings& message, unsigned /*version*/) { archive& message.bytes; }
void serialize(auto& archive, Hiring& message, unsigned /*version*/) { archive& message.trade; }
void serialize(auto& archive, OrderPart& message, unsigned /*version*/) { archive& message.bytes& message.is_last; }
void serialize(auto& archive, Commission& message, unsigned /*version*/) {
  archive& message.briefing& message.journal_size& message.order;
}
void serialize(auto& archive, Findings& message, unsigned /*version*/) { archive& message.bytes& message.is_last; }
void serialize(auto& archive, Assignment& message, unsigned /*version*/) {
  archive& message.interval& message.simulates& message.warms.memory& message.warms.branches& message.warms_from;
  archive& message.reports_state;
}
void serialize(auto& archive, Guess& message, unsigned /*version*/) {
  archive& message.boundary& message.sides.memory& message.sides.branches& message.state& message.history;
}
void serialize(auto& archive, Successor& message, unsigned /*version*/) { archive& message.boundary& message.rank; }
void serialize(auto& archive, JournalBytes& message, unsigned /*version*/) { archive& message.offset& message.bytes; }
void serialize(auto& archive, JournalQuote& message, unsigned /*version*/) {
  archive& message.quote.origin.path& message.quote.origin.offset& message.quote.size& message.quote.hash;
}
void serialize(auto& archive, JournalRequest& message, unsigned /*version*/) { archive& message.offset& message.size; }
void serialize(auto& archive, Stop& message, unsigned /*version*/) { archive& message.wants_state_from; }
void serialize(auto& archive, Handoff& message, unsigned /*version*/) {
  archive& message.boundary& message.verified& message.change;
}
void serialize(auto& /*archive*/, WorkRequest& /*message*/, unsigned /*version*/) {}
void serialize(auto& archive, JournalCredit& message, unsigned /*version*/) { archive& message.offset; }
void serialize(auto& archive, Verified& message, unsigned /*version*/) {
  archive& message.stretch& message.begins_interval& message.counters& message.finishes_run& message.rework;
  archive& message.last_state& message.chronicle& message.chronicle.dumps;
}
void serialize(auto& /*archive*/, StopRequest& /*message*/, unsigned /*version*/) {}
void serialize(auto& archive, LatestState& message, unsigned /*version*/) { archive& message.boundary& message.state; }
void serialize(auto& archive, Failure& message, unsigned /*version*/) { archive& message.message; }
void serialize(auto& archive, Farewell& message, unsigned /*version*/) { archive& message.usage; }

namespace {

constexpr unsigned archive_flags = boost::archive::no_header | boost::archive::no_codecvt;

template <size_t Index = 0>
Message blank_message(size_t index) {
  if constexpr (Index + 1 < std::variant_size_v<Message>) {
    if (index != Index) return blank_message<Index + 1>(index);
  }
  return Message(std::in_place_index<Index>);
}

Letter open(cluster::Packet packet) {
  std::stringbuf buffer(std::move(packet.bytes));
  boost::archive::binary_iarchive archive(buffer, archive_flags);
  uint8_t index = 0;
  archive >> index;
  Letter letter{packet.from, blank_message(index)};
  std::visit([&](auto& content) { archive >> content; }, letter.message);
  return letter;
}

}  // namespace

void Post::send(cluster::Rank to, const Message& message) {
  std::stringbuf buffer;
  {
    boost::archive::binary_oarchive archive(buffer, archive_flags);
    archive << static_cast<uint8_t>(message.index());
    std::visit([&](const auto& content) { archive << content; }, message);
  }
  endpoint_.send(to, std::move(buffer).str());
}

void Post::send_to_others(const Message& message) {
  for (cluster::Rank to = 0; to < ranks(); ++to) {
    if (to != rank()) send(to, message);
  }
}

std::optional<Letter> Post::poll() {
  std::optional<cluster::Packet> packet = endpoint_.poll();
  return packet ? std::optional(open(std::move(*packet))) : std::nullopt;
}

Letter Post::wait() { return open(endpoint_.wait()); }

}  // namespace tdsim::timediv
