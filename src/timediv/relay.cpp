#include "relay.hpp"

#include <iterator>
#include <utility>

namespace tdsim::timediv {

void Relay::offer(InstructionCount boundary, State state, bool verified) {
  Outgoing& outgoing = outgoing_[boundary];
  outgoing.is_news = verified || state != outgoing.sent;
  outgoing.latest = std::move(state);
  outgoing.verified = verified;
  deliver();
}

void Relay::deliver() {
  for (auto next = outgoing_.begin(); next != outgoing_.end();) {
    const auto entry = next++;
    auto& [boundary, outgoing] = *entry;
    const auto successor = inbox_.successors.find(boundary);
    if (!outgoing.is_news || successor == inbox_.successors.end()) continue;

    if (successor->second != Successor::none) {
      post_.send(successor->second,
                 Handoff{boundary, outgoing.verified, StateChange::between(outgoing.sent, outgoing.latest)});
    }
    outgoing.sent = std::move(outgoing.latest);
    outgoing.is_news = false;
    if (!outgoing.verified) continue;
    inbox_.successors.erase(successor);
    delivered_ = {boundary, std::move(outgoing.sent)};
    outgoing_.erase(entry);
  }
}

std::optional<LatestState> Relay::latest_from(InstructionCount boundary) const {
  std::pair latest(delivered_.first, &delivered_.second);
  for (const auto& [end, outgoing] : outgoing_) {
    if (outgoing.verified && end > latest.first) latest = {end, &outgoing.latest};
  }
  if (latest.first < boundary || latest.second->tables.empty()) return std::nullopt;
  return LatestState{latest.first, StateChange::between({}, *latest.second)};
}

}  // namespace tdsim::timediv
