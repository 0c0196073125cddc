#include "tdsim/guest/journal.hpp"

#include <xxhash.h>

#include "tdsim/support/error.hpp"

namespace tdsim::guest {
namespace {

/// The answer's data follows.
struct Record {
  uint64_t request_hash = 0;
  int64_t result = 0;
  uint64_t size = 0;
};

uint64_t hash_of(const Request& request) {
  uint64_t hash = request.time << 8 | static_cast<uint64_t>(request.service);
  const auto add = [&hash](const auto& items) {
    hash = XXH3_64bits_withSeed(items.data(), std::span(items).size_bytes(), hash);
  };
  add(request.numbers);
  add(std::array{request.pending_signals});
  add(request.path);
  add(request.second_path);
  add(request.data);
  return hash;
}

}  // namespace

Answer JournalWriter::perform(const Request& request, Bookmark& bookmark) {
  Answer answer = host_.perform(request, bookmark);
  const Record record{hash_of(request), answer.result, answer.data.size()};
  append_(std::as_bytes(std::span(&record, 1)), std::nullopt);
  append_(answer.data, answer.origin);
  bookmark.offset += sizeof record + record.size;
  return answer;
}

Answer JournalReader::perform(const Request& request, Bookmark& bookmark) {
  Record record;
  read_(bookmark.offset, std::as_writable_bytes(std::span(&record, 1)));
  if (record.request_hash != hash_of(request)) {
    throw Error(
        "two runs of the guest diverged, at byte {} of the journal; this is a fault in tdsim, so report it, "
        "and meanwhile run on one rank",
        bookmark.offset);
  }
  Answer answer{record.result, std::vector<std::byte>(record.size)};
  read_(bookmark.offset + sizeof record, answer.data);
  bookmark.offset += sizeof record + record.size;
  return answer;
}

}  // namespace tdsim::guest
