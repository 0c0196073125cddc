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
  subscriptions_.on<JournalCredit>([this](cluster::Rank from, JournalCredit credit) {
    Stream& own = streams_.try_emplace({from, credit.client}, Stream{credit.begin}).first->second;
    own.credit += static_cast<int64_t>(credit.cost);
    own.takes_references = credit.takes_references;
    stream();
    store_.forget_references_before(own.next - std::min(own.next, max_reference_age));
  });
  subscriptions_.on<JournalRequest>([this](cluster::Rank from, JournalRequest request) {
    communicator_.send(from, JournalBlocks{request.client, {block_of_bytes(request.begin, request.size)}});
  });
  subscriptions_.on<JournalClosed>([this](cluster::Rank from, JournalClosed closed) {
    streams_.erase({from, closed.client});
  });
}

void Server::stream() {
  for (auto& [reader, own] : streams_) send(reader, own);
}

JournalBlock Server::block_of_bytes(uint64_t begin, uint64_t size) const {
  std::string bytes(size, '\0');
  store_.read(begin, std::as_writable_bytes(std::span(bytes)));
  return {begin, std::move(bytes)};
}

void Server::send(Reader reader, Stream& stream) {
  const std::map<uint64_t, FileReference>& references = store_.references();
  JournalBlocks message{reader.second};
  while (stream.credit > 0 && stream.next < store_.size()) {
    const auto reference = stream.takes_references ? references.lower_bound(stream.next) : references.end();
    const uint64_t plain = (reference == references.end() ? store_.size() : reference->first) - stream.next;
    JournalBlock block = plain == 0
                             ? JournalBlock{stream.next, {}, reference->second}
                             : block_of_bytes(stream.next, std::min(plain, static_cast<uint64_t>(stream.credit)));
    stream.next += block.size();
    stream.credit -= static_cast<int64_t>(block.cost());
    message.blocks.push_back(std::move(block));
  }
  if (!message.blocks.empty()) communicator_.send(reader.first, message);
}

}  // namespace tdsim::journal
