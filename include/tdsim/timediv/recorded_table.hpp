// One table's part in a recorded interval. There are two ways to keep it: table_record.hpp and change_record.hpp.
#pragma once

#include <cstddef>
#include <span>

#include "tdsim/core/state.hpp"
#include "tdsim/tables/port.hpp"

namespace tdsim::timediv {

class RecordedTable {
 public:
  /// The segments that `check_for_hidden_state` replays.
  static constexpr size_t checked_segments = 16;

  RecordedTable() = default;
  RecordedTable(const RecordedTable&) = delete;
  RecordedTable& operator=(const RecordedTable&) = delete;
  virtual ~RecordedTable() = default;

  // Recording. Call `append` after each segment, with the table's port.

  /// Whether the port must record the next segment.
  virtual bool needs_history() const = 0;
  virtual void append(tables::Port& port) = 0;
  virtual void close(const tables::Table& table) = 0;
  virtual std::span<const uint64_t> end_state() const = 0;

  /// Replays the first few segments on another table of the kind. Throws Error if that responds otherwise.
  virtual void check_for_hidden_state(tables::Table& spare) const = 0;

  // A pass, which goes through the segments in order with a scratch table. Each is verified or replaced.

  virtual void begin_pass(const core::TableWords& start, tables::Table& scratch) = 0;
  /// Whether the segment is sure to get the same responses as before, but for stat bits, which it corrects in the
  /// segment's counters. Without counters, every response must be the same.
  virtual bool verify(size_t segment, machine::Counters* counters) = 0;
  /// After `verify` has failed, takes the table to a guess at the segment's end.
  virtual void force(size_t segment) = 0;
  /// Brings the scratch table to the start of the segment, so that it can be simulated again.
  virtual void prepare(size_t segment) = 0;
  /// Call when it has been. The scratch table must be at the segment's end.
  virtual void replace(size_t segment, tables::AccessHistory history) = 0;
  /// Call after each segment.
  virtual void leave(size_t segment) = 0;

 protected:
  static void require_same_responses(std::span<const uint64_t> start, std::span<const tables::AccessHistory> histories,
                                     tables::Table& spare);
};

}  // namespace tdsim::timediv
