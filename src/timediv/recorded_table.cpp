#include "tdsim/timediv/recorded_table.hpp"

#include <algorithm>

#include "tdsim/support/error.hpp"

namespace tdsim::timediv {

void RecordedTable::require_same_responses(std::span<const uint64_t> start,
                                           std::span<const tables::AccessHistory> histories, tables::Table& spare) {
  std::ranges::copy(start, spare.state().begin());
  for (const tables::AccessHistory history : histories.first(std::min(checked_segments, histories.size()))) {
    if (history.all_of(
            [&](tables::Request request, tables::Response recorded) { return spare.ask(request) == recorded; }))
      continue;
    throw Error(
        "{} has responded differently from the same state, so it keeps some where tdsim cannot copy it; run it on one "
        "rank, or move that state into its members",
        spare.user_code);
  }
}

}  // namespace tdsim::timediv
