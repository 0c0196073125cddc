// The record of a table that only the correct path trains, such as TAGE-SC-L.
//
// Logical simulation gets such a table exactly right, so no pass ever needs to replay it. A repair only needs it as it
// was at some cut. So this keeps the words that each segment has changed, which takes a tenth of the memory of an
// access history, and a hundredth of the time to go through. While the table does differ, every segment is wrong.
#pragma once

#include <vector>

#include "tdsim/timediv/arena.hpp"
#include "tdsim/timediv/recorded_table.hpp"

namespace tdsim::timediv {

class ChangeRecord final : public RecordedTable {
 public:
  ChangeRecord(const tables::Table& table, Arena& arena);

  bool needs_history() const override { return is_checked_ && changes_.size() < checked_segments; }
  void append(tables::Port& port) override;
  void close(const tables::Table& /*table*/) override { is_checked_ = false; }
  std::span<const uint64_t> end_state() const override { return end_; }
  void check_for_hidden_state(tables::Table& spare) const override {
    require_same_responses(start_, histories_, spare);
  }

  void begin_pass(const core::TableWords& start, tables::Table& scratch) override;
  bool verify(size_t /*segment*/, machine::Counters* /*counters*/) override { return !differs_; }
  /// The guess is the old end.
  void force(size_t segment) override;
  void prepare(size_t segment) override;
  void replace(size_t segment, tables::AccessHistory history) override;
  void leave(size_t /*segment*/) override {}

 private:
  /// Makes `words` equal to `target`, and returns the change.
  std::span<const uint64_t> follow(std::span<uint64_t> words, std::span<const uint64_t> target);
  void go_to(size_t segment);
  void end_segment_with(size_t segment, std::span<const uint64_t> words);

  Arena& arena_;
  std::span<uint64_t> start_;
  std::span<uint64_t> end_;
  std::vector<std::span<uint64_t>> changes_;
  bool is_checked_;
  std::vector<tables::AccessHistory> histories_;  ///< Only those that are checked.

  tables::Table* scratch_ = nullptr;
  /// The table at the start of segment `reached_`: as the pass has it, and as the record had it before.
  std::span<uint64_t> now_;
  std::span<uint64_t> before_;
  size_t reached_ = 0;
  bool has_begun_ = false;  ///< Until a pass needs those two, it leaves them alone.
  bool differs_ = false;
  std::vector<uint64_t> change_;
};

}  // namespace tdsim::timediv
