// One table's part in an interval: what it was asked in each segment, and what it held every so often.
//
// Segments are grouped in epochs, each of which starts with a snapshot. Between passes, replaying an epoch from its
// snapshot gives the recorded responses and the next snapshot. A pass carries a new starting state through, and replays
// only the epochs that touch a set in which it still differs.
#pragma once

#include <cstddef>
#include <vector>

#include "tdsim/timediv/arena.hpp"
#include "tdsim/timediv/recorded_table.hpp"
#include "tdsim/timediv/table_undo.hpp"

namespace tdsim::timediv {

class TableRecord final : public RecordedTable {
 public:
  /// Starts with what the table holds now.
  TableRecord(const tables::Table& table, Arena& arena, uint64_t segment_length);

  bool needs_history() const override { return true; }
  void append(tables::Port& port) override;
  void close(const tables::Table& table) override;
  std::span<const uint64_t> end_state() const override { return epochs_.back().start; }
  void check_for_hidden_state(tables::Table& spare) const override {
    require_same_responses(epochs_.front().start, histories_, spare);
  }

  void begin_pass(const core::TableWords& start, tables::Table& scratch) override;
  bool verify(size_t segment, machine::Counters* counters) override;
  /// Makes all the segment's requests, whatever the responses. The history keeps the old ones.
  void force(size_t segment) override;
  void prepare(size_t segment) override;
  void replace(size_t segment, tables::AccessHistory history) override;
  void leave(size_t segment) override;

  /// What a port must ask if `prepare` is to be called again for the same segment.
  tables::Table& undoable_scratch() { return undo_; }
  /// Gives the segment what a plug-in in the scratch table has counted in it.
  void take_counts(machine::Counters& counters);

 private:
  struct Epoch {
    std::span<uint64_t> start;
    std::vector<bool> touched_sets;  ///< Worked out when first needed. After a repair it may hold sets too many.
  };

  void enter(size_t epoch);
  void take_differences(const uint64_t* words, std::span<uint64_t> snapshot);
  bool touches_differences(size_t epoch);
  void note_sets(tables::AccessHistory history, std::vector<bool>& touched) const;
  void replay(size_t segment);

  Arena& arena_;
  size_t epoch_length_;
  std::vector<Epoch> epochs_;  ///< Once the record is closed, the last has no segments and holds the end state.
  std::vector<tables::AccessHistory> histories_;

  tables::Table* scratch_ = nullptr;
  /// The sets that the pass changed in the current epoch's snapshot. The shared words count as one more set.
  std::vector<size_t> differences_;
  /// Whether the scratch table is in step with the pass. It is not in an epoch that the pass can skip.
  bool is_replaying_ = false;
  /// Takes the scratch table back to the start of the present segment, which spares a repair from replaying the whole
  /// epoch again.
  TableUndo undo_;
};

}  // namespace tdsim::timediv
