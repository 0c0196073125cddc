// Lets a run that was killed at any moment go on, with each of its effects on files made once.
//
// The log holds every call and its reply, and a change is announced in it before it is made. A later run of the same
// guest gets its replies from the log for as long as that lasts, and only then reaches the real disk, where the files
// that were open have been opened again. What is written to a stream is not logged, and so is written again.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>

#include "tdsim/disk/disk.hpp"
#include "tdsim/disk/frames.hpp"

namespace tdsim::disk {

/// A run keeps this file beside its log's directory while it lasts. A guest sees neither in listings.
inline constexpr std::string_view lock_file_name = ".tdsim-lock";

class LoggedDisk : public Disk {
 public:
  /// Writes out all calls so far. Otherwise that happens only before a change, or when there are many.
  virtual void flush() = 0;
};

struct LogPlace {
  /// Called whenever there is something to write.
  std::function<FrameFile&()> file;
  /// The real path of the file's directory. It is left out of listings, or a guest could see the log grow.
  std::filesystem::path directory;
  /// The real path of the one that the guest starts in. If a later run finds both changed, all has been moved or
  /// copied. If only this one, the guest keeps its old one.
  std::filesystem::path working_directory;
  /// Called when a stream ends or fails, before the guest or the log hears of it. It may throw.
  std::function<void()> on_stream_end = [] {};
};

std::unique_ptr<LoggedDisk> start_log(LogPlace place);

struct EarlierLog {
  /// Where in the file its frames begin.
  uint64_t begin = 0;
  /// It is known to have been so long.
  uint64_t least_size = 0;
};

/// Throws Damage, or Error if a file that the guest read or wrote is no longer as it was left.
std::unique_ptr<LoggedDisk> continue_log(LogPlace place, const EarlierLog& earlier);

}  // namespace tdsim::disk
