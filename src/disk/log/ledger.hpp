// What a log's records add up to: the files that the guest has met, their names by now, and which are open.
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "log/records.hpp"

namespace tdsim::disk {

struct File {
  /// The latest, with the guest's changes of size and mode.
  Status status;
  /// Absolute, and free of links. Only those that the guest has used.
  std::vector<std::string> names;
  /// The directory that it was last in, or the label of a memory file.
  std::string home;
  std::optional<int64_t> memory_file_flags;
  int openings = 0;

  bool is_made = false;  ///< By the guest.
  bool is_changed = false;
  bool is_moved = false;

  // Until it is changed, reads are logged as quotes.
  std::optional<Fingerprint> fingerprint;
  std::vector<bool> blocks_read;

  uint64_t number() const { return status.identity.inode; }
  bool is_regular() const;
};

struct Opening {
  uint64_t file = 0;
  /// With which to open it again.
  int64_t flags = 0;

  bool can_read() const;
  bool can_write() const;
};

class Ledger {
 public:
  void note(const Record& record);

  /// Empty if it is in a directory that has been removed.
  std::string path_of(const Name& name) const;
  /// Null if there is no such file, for all that the log knows.
  File* find(const Name& name);
  /// The file whose contents or status a call changes, or whose name it removes.
  File* victim_of(const Record& call);

  Handle next_handle() const { return Handle{next_handle_}; }

  std::deque<File> files;  ///< By number.
  std::map<Handle, Opening> openings;
  std::optional<Fingerprint> input_fingerprint;
  std::string log_directory;

 private:
  void note_success(const Record& call);
  void note_opening(const Record& call);
  void note_status(const Record& call);
  void note_quote(const Record& read);
  File& meet(const Status& status);
  void name(const std::string& path, File& file);
  void forget(const std::string& path);
  void move(const std::string& from, const std::string& to, bool exchanges);

  std::map<std::string, uint64_t> by_name_;
  std::string working_directory_;
  int64_t next_handle_ = 0;
  /// What the latest call made, whose Status comes with the next.
  std::string just_made_;
};

}  // namespace tdsim::disk
