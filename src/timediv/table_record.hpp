// One table's part in an interval: what it was asked in each segment, and what it held every so often.
//
// Segments are grouped in chapters, each of which starts with a snapshot. Between passes, replaying a chapter from its
// snapshot gives the recorded answers and the next snapshot. A pass carries a new starting state through, and replays
// only the chapters that touch a set in which it still differs.
#pragma once

#include <cstddef>
#include <vector>

#include "arena.hpp"
#include "tdsim/tables/port.hpp"
#include "tdsim/timediv/state.hpp"

namespace tdsim::timediv {

class TableRecord {
 public:
  /// Starts with what the table holds now.
  TableRecord(const tables::Table& table, Arena& arena);

  // Recording. The port's table has just been through the segment.

  void append(tables::Port& port);
  void close(const tables::Table& table);
  std::span<const uint64_t> end_state() const { return chapters_.back().start; }

  // A pass, which goes through the segments in order with a scratch table. Each is confirmed or replaced.

  void begin_pass(const TableWords& start, tables::Table& scratch);
  /// Whether the segment gets the same answers as before, but for asides, which it corrects in the segment's counters.
  /// Without counters, every answer must be the same.
  bool confirms(size_t segment, machine::Counters* counters);
  /// Brings the scratch table to the start of the segment, so that it can be simulated again.
  void prepare(size_t segment);
  void replace(size_t segment, tables::History history);
  /// Call after each segment.
  void leave(size_t segment);

 private:
  struct Chapter {
    std::span<uint64_t> start;
    std::vector<bool> touched_sets;  ///< Worked out when first needed. It may hold too many.
  };

  void enter(size_t chapter);
  void take_differences(const uint64_t* words, std::span<uint64_t> snapshot);
  bool touches_differences(size_t chapter);
  void note_sets(tables::History history, std::vector<bool>& touched) const;
  bool is_small() const;
  void save_sets(tables::History history);
  void restore_sets();
  void replay(size_t segment);

  Arena& arena_;
  size_t chapter_length_;
  std::vector<Chapter> chapters_;  ///< Once closed, the last is empty and holds the end state.
  std::vector<tables::History> histories_;

  tables::Table* scratch_ = nullptr;
  /// The sets that the pass changed in the current chapter's snapshot.
  std::vector<size_t> differences_;
  /// Whether the scratch table is following the pass.
  bool is_replaying_ = false;
  /// What the present segment touches, as it was before it was replayed. So a repair need not go back to the snapshot.
  std::vector<size_t> saved_sets_;
  std::vector<uint64_t> saved_words_;
};

}  // namespace tdsim::timediv
