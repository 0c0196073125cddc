// Brings the real disk and a new process to where an earlier log ends.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <utility>

#include "log/open_files.hpp"
#include "tdsim/disk/log.hpp"

namespace tdsim::disk {

/// Where the blocks are that a log has kept.
class KeptBlocks {
 public:
  explicit KeptBlocks(const FrameFile& log) : log_(log) {}

  /// Each has a frame to itself.
  void add(const Record& contents, uint64_t frame);
  /// As the guest read it, before any change. Empty if it was not kept.
  std::vector<std::byte> earliest(uint64_t file, int64_t block) const;
  void for_each_latest(uint64_t file, const std::function<void(int64_t, const std::vector<std::byte>&)>& use) const;

 private:
  struct Frames {
    uint64_t earliest;
    uint64_t latest;
  };
  std::vector<std::byte> read(uint64_t frame) const;

  const FrameFile& log_;
  std::map<std::pair<uint64_t, int64_t>, Frames> frames_;
};

struct Recovered {
  KeptBlocks kept;
  /// Real handles of the files that are open and have no name, by number. They have been made anew, and the guest's
  /// changes must be made to them again.
  std::map<uint64_t, Handle> nameless;
};

Record site_of(const LogPlace& place);

/// Fills the ledger, settles the change that was under way, checks the files, and opens those that were open.
Recovered recover(const LogPlace& place, const EarlierLog& earlier, Ledger& ledger, OpenFiles& files);

}  // namespace tdsim::disk
