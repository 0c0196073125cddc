// What a log is made of. Each frame holds a series of records.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "tdsim/disk/disk.hpp"

namespace tdsim::disk {

/// Files are kept, and known to have been read, in blocks of so many bytes.
inline constexpr int64_t block_size = 64 << 10;

/// In a log, handles are numbered as they are opened, and a Status has the file's number in place of its inode.
struct Record {
  enum class Kind : uint8_t {
    call,         ///< With its reply.
    quote,        ///< A read whose bytes can be found again. From a stream, `data` is their hash.
    intent,       ///< A change that is about to be made. For an exchange of names, `result` is the first one's inode.
    fingerprint,  ///< Of the file that `first` reads, or without a handle, of the standard input.
    contents,     ///< What a block held before it was changed or lost. The numbers are the file's and the block's.
    site,         ///< The names are the log's directory and the working directory, from here on.
  };

  Kind kind = Kind::call;
  Operation operation = Operation::close;
  Name first;
  Name second;
  std::array<int64_t, 3> numbers{};
  /// Of the call's data, which the guest will give again.
  uint64_t size = 0;
  int64_t result = 0;
  std::vector<std::byte> data;

  /// Leaves out what may differ between two runs of one guest.
  static Record of(const Call& call);
  bool is_of(const Call& call) const;
  Reply reply() const { return {result, data}; }
};

std::string encode(const std::vector<Record>& records);
std::vector<Record> decode(std::string frame);

/// Tells whether a file is as it was.
struct Fingerprint {
  int64_t size = 0;
  std::array<int64_t, 2> modified{};
  /// Zero if it was too large to hash. Then its time must do.
  uint64_t hash = 0;

  /// The handle is one of the real disk's.
  static Fingerprint take(Disk& real, Handle file, bool hashes);
  bool matches(Disk& real, Handle file) const;
};

}  // namespace tdsim::disk
