#include "tdsim/guest/journal.hpp"

#include <xxhash.h>

#include <utility>

#include "tdsim/support/error.hpp"

namespace tdsim::guest {
namespace {

/// The answer's data follows.
struct Record {
  uint32_t request_hash = 0;
  uint32_t question_hash = 0;  ///< Zero for a write.
  int64_t result = 0;
  uint64_t size = 0;
};

uint64_t hash_of(const auto& items, uint64_t seed) {
  return XXH3_64bits_withSeed(items.data(), std::span(items).size_bytes(), seed);
}

/// Of what a request asks, whenever it does so.
uint64_t question_in(const Request& request) {
  return hash_of(request.second_path,
                 hash_of(request.path, hash_of(request.numbers, static_cast<uint64_t>(request.service))));
}

bool only_tells(const Request& request) {
  return request.service == Service::write || request.service == Service::write_held ||
         request.service == Service::warn;
}

Record record_for(const Request& request) {
  const uint64_t question = question_in(request);
  const uint64_t whole = hash_of(request.data, hash_of(std::array{request.time, request.pending_signals}, question));
  return {static_cast<uint32_t>(whole), only_tells(request) ? 0 : static_cast<uint32_t>(question) | 1};
}

Record record_at(const JournalReader::Read& read, uint64_t offset) {
  Record record;
  read(offset, std::as_writable_bytes(std::span(&record, 1)));
  return record;
}

Answer answer_at(const JournalReader::Read& read, uint64_t offset, const Record& record) {
  Answer answer{record.result, std::vector<std::byte>(record.size)};
  read(offset + sizeof record, answer.data);
  return answer;
}

}  // namespace

Answer JournalWriter::perform(const Request& request, Bookmark& bookmark) {
  Answer answer = host_.perform(request, bookmark);
  fingerprint_ = hash_of(std::array{write(request, answer, append_)}, fingerprint_);
  bookmark.offset += sizeof(Record) + answer.data.size();
  return answer;
}

uint32_t JournalWriter::write(const Request& request, const Answer& answer, const Append& append) {
  Record record = record_for(request);
  record.result = answer.result;
  record.size = answer.data.size();
  append(std::as_bytes(std::span(&record, 1)), std::nullopt);
  append(answer.data, answer.origin);
  return record.request_hash;
}

Answer JournalReader::perform(const Request& request, Bookmark& bookmark) {
  const Record record = record_at(read_, bookmark.offset);
  if (record.request_hash != record_for(request).request_hash) {
    throw Error(
        "two runs of the guest diverged, at byte {} of the journal; this is a fault in tdsim, so report it, "
        "and meanwhile run on one rank",
        bookmark.offset);
  }
  return answer_at(read_, std::exchange(bookmark.offset, bookmark.offset + sizeof record + record.size), record);
}

Answer LenientJournalReader::perform(const Request& request, Bookmark& bookmark) {
  constexpr int most_passed_over = 1024;
  if (only_tells(request)) return {request.service == Service::write ? std::ssize(request.data) : 0};
  const uint32_t question = record_for(request).question_hash;
  int passed_over = 0;
  for (uint64_t offset = bookmark.offset; offset < journal_size_ && passed_over < most_passed_over;) {
    const Record record = record_at(read_, offset);
    const uint64_t begin = std::exchange(offset, offset + sizeof record + record.size);
    const bool is_spent = record.question_hash == 0 || used_.contains(begin);
    const bool matches = !is_spent && record.question_hash == question;
    passed_over += is_spent || matches ? 0 : 1;
    // What has not been asked for after so long never will be.
    if (passed_over == 0 || used_.size() > most_passed_over) {
      bookmark.offset = offset;
      used_.erase(begin);
    } else if (matches) {
      used_.insert(begin);
    }
    if (matches) return answer_at(read_, begin, record);
  }
  throw Strayed{};
}

}  // namespace tdsim::guest
