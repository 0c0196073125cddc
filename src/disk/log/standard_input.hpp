// Brings a later run's standard input to where the log left off, and makes sure that it is the same.
//
// What the guest had read from a pipe is in the log, so it need not be given again unless the guest wants more.
#pragma once

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "log/records.hpp"

namespace tdsim::disk {

/// All throw Error if the input differs.
class StandardInput {
 public:
  explicit StandardInput(Disk& real) : real_(real) {}

  bool is_file(Handle stream);
  Reply replay(const Record& record, Handle stream, const std::optional<Fingerprint>& fingerprint);
  Reply read(Handle stream, int64_t size);

  static uint64_t hash_of(const Reply& reply);

 private:
  bool is_given(Handle stream);
  void catch_up(Handle stream);

  Disk& real_;
  std::optional<bool> is_file_;
  std::optional<bool> is_given_;
  bool has_ended_ = false;
  /// The size and the hash of each read that the log has answered and the stream has not.
  std::vector<std::pair<int64_t, uint64_t>> owed_;
};

}  // namespace tdsim::disk
