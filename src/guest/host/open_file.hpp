// A file that the guest has open, and what reading and writing it do.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "tdsim/guest/host.hpp"

namespace tdsim::guest {

class FileFacts;

/// The result of a host system call, in the guest's convention.
int64_t result_of(int64_t host_result);

/// An open file description, which duplicated descriptors share.
class OpenFile {
 public:
  enum class Type : uint8_t {
    ordinary,
    stream,  ///< One of the three standard streams. It looks like a pipe that is always ready.
    pipe,    ///< Made by the guest. The host's end never blocks.
    random,  ///< A device whose bytes repeat from run to run.
  };

  /// Takes over the host's descriptor. The flags are the guest's.
  OpenFile(int host_descriptor, Type type, int64_t flags) : descriptor_(host_descriptor), type_(type), flags_(flags) {}
  OpenFile(const OpenFile&) = delete;
  OpenFile& operator=(const OpenFile&) = delete;
  ~OpenFile();

  int host_descriptor() const { return descriptor_; }
  Type type() const { return type_; }
  int64_t flags() const { return flags_; }
  /// Changes only those that F_SETFL can.
  void set_flags(int64_t flags);

  /// A negative offset means the file's own position.
  Answer read(size_t size, int64_t offset);
  int64_t write(std::span<const std::byte> data, int64_t offset);
  int64_t seek(int64_t offset, int whence);
  /// Which of the wanted poll events hold.
  int16_t ready(int16_t wanted) const;
  /// The next entries, sorted by name, as getdents64 gives them.
  Answer list(size_t size, FileFacts& facts);

 private:
  int64_t unless_waiting(int64_t result) const;
  std::optional<Origin> origin_at(int64_t offset) const;

  int descriptor_;
  Type type_;
  int64_t flags_;
  std::vector<std::string> names_;  ///< A directory's entries, once it has been listed.
  size_t cursor_ = 0;               ///< In `names_`, or in the random sequence.
};

}  // namespace tdsim::guest
