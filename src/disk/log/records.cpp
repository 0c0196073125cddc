#include "log/records.hpp"

#include <boost/archive/binary_iarchive.hpp>
#include <boost/archive/binary_oarchive.hpp>
#include <boost/serialization/string.hpp>
#include <xxhash.h>

#include <sstream>
#include <tuple>
#include <utility>

namespace tdsim::disk {
namespace {

constexpr unsigned archive_flags = boost::archive::no_header | boost::archive::no_codecvt;

/// Only primitives go to the archive, so that it adds nothing of its own that another version of Boost could change.
void transfer(auto& archive, auto& record) {
  archive& record.kind& record.operation& record.first.name& record.second.name& record.size& record.result;
  for (auto* handle : {&record.first.handle, &record.second.handle})
    archive& boost::serialization::make_array(reinterpret_cast<int64_t*>(const_cast<Handle*>(handle)), 1);
  for (auto& number : record.numbers) archive& number;
}

}  // namespace

Record Record::of(const Call& call) {
  Record record{Kind::call, call.operation, call.first, call.second, call.numbers, call.data.size()};
  if (call.operation == Operation::start || call.operation == Operation::read_stream) record.first = {};
  return record;
}

bool Record::is_of(const Call& call) const {
  const auto question = [](const Record& record) {
    return std::tie(record.operation, record.first, record.second, record.numbers, record.size);
  };
  return question(*this) == question(of(call));
}

std::string encode(const std::vector<Record>& records) {
  std::stringbuf buffer;
  boost::archive::binary_oarchive archive(buffer, archive_flags);
  for (const Record& record : records) {
    transfer(archive, record);
    archive << uint64_t{record.data.size()};
    archive.save_binary(record.data.data(), record.data.size());
  }
  return std::move(buffer).str();
}

std::vector<Record> decode(std::string frame) {
  std::stringbuf buffer(std::move(frame));
  boost::archive::binary_iarchive archive(buffer, archive_flags);
  std::vector<Record> records;
  while (buffer.sgetc() != std::stringbuf::traits_type::eof()) {
    Record& record = records.emplace_back();
    transfer(archive, record);
    uint64_t size = 0;
    archive >> size;
    record.data.resize(size);
    archive.load_binary(record.data.data(), size);
  }
  return records;
}

Fingerprint Fingerprint::take(Disk& real, Handle file, bool hashes) {
  constexpr int64_t piece = 256 << 10;
  const auto status = real.perform({Operation::status, {file}}).value<Status>();
  Fingerprint print{status.size, status.modified, hashes ? 1U : 0U};
  for (int64_t offset = 0; hashes && offset < print.size; offset += piece) {
    const Reply reply = real.perform({Operation::read, {file}, {std::min(piece, print.size - offset), offset}});
    print.hash = XXH3_64bits_withSeed(reply.data.data(), reply.data.size(), print.hash) | 1;
  }
  return print;
}

bool Fingerprint::matches(Disk& real, Handle file) const {
  const Fingerprint outside = take(real, file, false);
  return outside.size == size && (hash != 0 ? take(real, file, true).hash == hash : outside.modified == modified);
}

}  // namespace tdsim::disk
