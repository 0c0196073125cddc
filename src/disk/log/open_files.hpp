// Joins a log's handles and file numbers, which last from run to run, to the real disk's, which do not.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "log/ledger.hpp"

namespace tdsim::disk {

class OpenFiles {
 public:
  explicit OpenFiles(const Ledger& ledger) : ledger_(ledger) {}
  OpenFiles(const OpenFiles&) = delete;
  OpenFiles& operator=(const OpenFiles&) = delete;
  ~OpenFiles();

  /// Takes a call and gives its reply as the log has them.
  Reply perform(const Call& call);

  Disk& real() { return *real_; }
  Handle real_handle(Handle handle) const { return handle == Handle::none ? handle : handles_.at(handle); }
  /// A real handle that is open for reading the file, if the guest has one.
  Handle reader_of(const File& file) const;
  /// Closing a file would drop the guest's record locks, so this opens it only if the guest has not.
  void with_reader(const File& file, const std::function<void(Handle)>& use);

  // For going on with an earlier log.

  Reply at_path(Operation operation, const std::string& path, int64_t flags = 0);
  void adopt(Handle handle, Handle real) { handles_[handle] = real; }
  /// The guest goes on seeing the time of modification that it saw before.
  void recognize(Identity real, const File& file);

 private:
  Status renumbered(Status status, bool is_new);

  const Ledger& ledger_;
  std::unique_ptr<Disk> real_ = make_real_disk();
  std::map<Handle, Handle> handles_;
  std::map<Identity, uint64_t> numbers_;
  uint64_t earlier_files_ = 0;
};

}  // namespace tdsim::disk
