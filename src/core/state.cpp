#include "tdsim/core/state.hpp"

#include <algorithm>

namespace tdsim::core {
namespace {

StateDelta::Table change_between(const TableWords& from, const TableWords& to) {
  const auto differs = [&](size_t index) { return to[index] != (from.empty() ? 0 : from[index]); };
  StateDelta::Table change{to.size()};
  for (size_t begin = 0; begin < to.size(); ++begin) {
    if (!differs(begin)) continue;
    size_t end = begin;
    while (end < to.size() && differs(end)) ++end;
    change.runs.insert(change.runs.end(), {begin, end - begin});
    change.runs.insert(change.runs.end(), to.data() + begin, to.data() + end);
    begin = end;
  }
  return change;
}

}  // namespace

State State::of(tables::Tables& source, tables::TableGroups groups) {
  State state;
  const auto all = source.all();
  state.tables.resize(all.size());
  for (size_t table = 0; table < all.size(); ++table) {
    if (groups.has(*all[table])) state.tables[table].assign(all[table]->state().begin(), all[table]->state().end());
  }
  return state;
}

void State::copy_tables_to(tables::Tables& destination) const {
  const auto all = destination.all();
  for (size_t table = 0; table < all.size(); ++table) std::ranges::copy(tables[table], all[table]->state().begin());
  // What plug-ins counted while the tables were warmed is no part of the run that starts from them.
  destination.clear_plugin_counts();
}

StateDelta StateDelta::between(const State& from, const State& to) {
  StateDelta change{to.pipeline};
  const TableWords nothing;
  for (size_t table = 0; table < to.tables.size(); ++table)
    change.tables.push_back(change_between(from.tables.empty() ? nothing : from.tables[table], to.tables[table]));
  return change;
}

void StateDelta::apply_to(State& state) const {
  state.pipeline = pipeline;
  state.tables.resize(tables.size());
  for (size_t table = 0; table < tables.size(); ++table) {
    const auto& [size, runs] = tables[table];
    state.tables[table].resize(size);
    for (size_t run = 0; run < runs.size(); run += 2 + runs[run + 1]) {
      std::copy_n(&runs[run + 2], runs[run + 1], &state.tables[table][runs[run]]);
    }
  }
}

}  // namespace tdsim::core
