#include "tdsim/journal/server.hpp"

#include <algorithm>
#include <iterator>
#include <utility>

#include "messages.hpp"

namespace tdsim::journal {
namespace {

/// No reader is likely to be this far behind another. One that is gets bytes in place of references.
constexpr uint64_t max_reference_age = uint64_t{4} << 30;

}  // namespace

Server::Server(cluster::Communicator& communicator, Store& store) : communicator_(communicator), store_(store) {
  subscriptions_.on<JournalRequest>([this](cluster::Rank from, JournalRequest request) {
    Wanted wanted{from, request.client, request.begin, request.end, request.takes_references};
    stream();
    if (!send(wanted)) wanted_.push_back(wanted);
    store_.forget_references_before(request.begin - std::min(request.begin, max_reference_age));
  });
  subscriptions_.on<JournalClosed>([this](cluster::Rank from, JournalClosed closed) {
    wanted_.remove_if([&](const Wanted& wanted) { return wanted.rank == from && wanted.client == closed.client; });
  });
}

void Server::stream() {
  wanted_.remove_if([this](Wanted& wanted) { return send(wanted); });
}

bool Server::send(Wanted& wanted) {
  const std::map<uint64_t, FileReference>& references = store_.references();
  const uint64_t end = std::min(wanted.end, store_.size());
  while (wanted.begin < end) {
    const auto later = wanted.takes_references ? references.upper_bound(wanted.begin) : references.end();
    if (wanted.takes_references && later != references.begin()) {
      if (const auto& [offset, reference] = *std::prev(later); wanted.begin < offset + reference.size) {
        if (offset == wanted.begin) communicator_.send(wanted.rank, JournalBlock{wanted.client, offset, {}, reference});
        wanted.begin = offset + reference.size;
        continue;
      }
    }
    std::string bytes((later == references.end() ? end : std::min(end, later->first)) - wanted.begin, '\0');
    store_.read(wanted.begin, std::as_writable_bytes(std::span(bytes)));
    const uint64_t offset = std::exchange(wanted.begin, wanted.begin + bytes.size());
    communicator_.send(wanted.rank, JournalBlock{wanted.client, offset, std::move(bytes)});
  }
  return wanted.begin >= wanted.end;
}

}  // namespace tdsim::journal
