// Answers a guest's calls from an earlier log.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "log/recovery.hpp"
#include "log/standard_input.hpp"

namespace tdsim::disk {

class Replay {
 public:
  /// Recovers first, so the ledger and the open files are those of the log's end from the start.
  Replay(const LogPlace& place, const EarlierLog& earlier, Ledger& ledger, OpenFiles& files, StandardInput& input);
  Replay(const Replay&) = delete;
  Replay& operator=(const Replay&) = delete;
  ~Replay();

  /// Empty once the log has ended.
  std::optional<Reply> perform(const Call& call);
  void close(Handle handle) { numbers_.erase(handle); }

 private:
  const Record* next_call();
  Reply look_up(const Record& quote);
  void redo(const Call& call, const Record& record);
  void redo_on_nameless(Call call, const Record& record, Handle real);

  const FrameFile& log_;
  const Ledger& ledger_;
  OpenFiles& files_;
  StandardInput& input_;
  Recovered recovered_;

  uint64_t offset_;
  std::vector<Record> frame_;
  size_t next_ = 0;
  /// The file of each handle that is open by now.
  std::map<Handle, uint64_t> numbers_;
};

}  // namespace tdsim::disk
