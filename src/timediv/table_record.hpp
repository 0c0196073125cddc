// One table's part in an interval: what it was asked in each segment, and what it held every so often.
//
// Segments are grouped in chapters, each of which starts with a snapshot. Between passes, replaying a chapter from its
// snapshot gives the recorded answers and the next snapshot. A pass carries a new starting state through, and replays
// only the chapters that touch a set in which it still differs.
#pragma once

#include <cstddef>
#include <vector>

#include "state.hpp"
#include "tdsim/tables/port.hpp"

namespace tdsim::timediv {

class TableRecord {
 public:
  /// Starts with what the table holds now.
  explicit TableRecord(const tables::Table& table);

  // Recording. The port's table has just been through the segment.

  void append(const tables::Port& port);
  void close(const tables::Table& table);
  const TableWords& end_state() const { return chapters_.back().start; }
  size_t footprint() const { return footprint_; }

  // A pass, which goes through the segments in order with a scratch table. Each is confirmed or replaced.

  void begin_pass(const TableWords& start, tables::Table& scratch);
  /// Whether the segment gets the same answers as before.
  bool confirms(size_t segment);
  /// Brings the scratch table to the start of the segment, so that it can be simulated again.
  void prepare(size_t segment);
  void replace(size_t segment, const tables::History& history);
  /// Call after each segment.
  void leave(size_t segment);

 private:
  struct Chapter {
    TableWords start;
    std::vector<bool> touched_sets;  ///< Worked out when first needed.
  };

  void enter(size_t chapter);
  void take_differences(const uint64_t* words, TableWords& snapshot);
  bool touches_differences(size_t chapter);
  bool replay(size_t segment);

  size_t chapter_length_;
  std::vector<Chapter> chapters_;  ///< Once closed, the last is empty and holds the end state.
  std::vector<tables::History> histories_;
  size_t footprint_ = 0;

  tables::Table* scratch_ = nullptr;
  /// The sets that the pass changed in the current chapter's snapshot.
  std::vector<size_t> differences_;
  /// Whether the scratch table is following the pass.
  bool is_replaying_ = false;
};

}  // namespace tdsim::timediv
