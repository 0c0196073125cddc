// The parts of results.json that are mainly for charts. None grows with the length of a run.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "json.hpp"

namespace tdsim::report {
namespace {

using timediv::Activity;
using timediv::activity_names;

/// A letter for each column of time. Each is the activity that is most behind its share, so short ones show too.
std::string timeline_of(const timediv::RankUsage& rank, double length) {
  constexpr size_t columns = 240;
  std::array<double, activity_names.size()> owed{};
  std::string row;
  for (size_t column = 0; column < columns; ++column) {
    const auto slice = static_cast<size_t>((static_cast<double>(column) + 0.5) * length / columns / rank.slice_seconds);
    if (slice >= rank.slices.size()) break;
    for (size_t activity = 0; activity < owed.size(); ++activity)
      owed[activity] += rank.slices[slice][activity] / rank.slice_seconds;
    size_t most = 0;
    for (size_t activity = 0; activity < owed.size(); ++activity) {
      const bool is_present = rank.slices[slice][activity] > 0;
      if (is_present && (rank.slices[slice][most] == 0 || owed[activity] > owed[most])) most = activity;
    }
    --owed[most];
    row += static_cast<char>('0' + most);
  }
  return row;
}

}  // namespace

void add_timeline(Json& host, const timediv::Result& result) {
  const double length = result.projected.count();
  if (result.ranks.size() < 2 || length <= 0) return;
  std::array<double, activity_names.size()> sums{};
  for (const timediv::RankUsage& rank : result.ranks) {
    host["timeline"].push_back(timeline_of(rank, length));
    std::ranges::transform(sums, rank.seconds, sums.begin(), std::plus());
    sums[static_cast<size_t>(Activity::waiting)] +=
        length - rank.busy() - rank.seconds[static_cast<size_t>(Activity::waiting)];
  }
  sums[static_cast<size_t>(Activity::detailed)] = 0;
  const auto* const largest = std::ranges::max_element(sums);
  host["limit"] = {{"activity", activity_names[static_cast<size_t>(largest - sums.begin())]},
                   {"share", *largest / length / static_cast<double>(result.ranks.size())}};
}

void add_chronicle(Json& json, const Run& run) {
  using timediv::Series;
  const timediv::Result& result = run.result;
  const std::vector<Series::Step>& steps = result.chronicle.series.steps();
  uint64_t instructions = 0;
  for (const Series::Step& step : steps) instructions += step.front();
  // Progress that was saved without a chronicle leaves a hole.
  if (instructions == 0 || instructions != result.counters["instructions"]) return;
  for (size_t index = 0; index < Series::counters.size(); ++index) {
    const machine::CounterInfo& info = machine::counter_list[Series::counters[index].index()];
    if (info.detail > result.detail || !machine::has(run.job.machine, info.part)) continue;
    for (const Series::Step& step : steps) {
      if (!Series::is_blank(step)) json["series"][std::string(info.name)].push_back(step[index]);
    }
  }

  constexpr size_t most_functions = 30;
  std::vector<timediv::CodeProfile::Entry> jumps = result.chronicle.code.entries();
  if (!jumps.empty() && jumps.back().first == core::Stays::idle) jumps.pop_back();
  // The profile has no entry for the cores that wait for the guest's first thread.
  uint64_t idle = result.counters["cycles"] * run.job.machine.core.count;
  for (const auto& [jump, cycles] : jumps) idle -= std::min(idle, cycles);
  std::vector<Address> places(jumps.size());
  std::ranges::transform(jumps, places.begin(), &timediv::CodeProfile::Entry::first);
  std::map<std::pair<std::string, std::string>, uint64_t> sums;
  for (size_t index = 0; const guest::Atlas::Function& function : result.atlas.functions_at(places))
    sums[{function.name, function.file}] += jumps[index++].second;
  std::vector<std::pair<std::pair<std::string, std::string>, uint64_t>> ranked(sums.begin(), sums.end());
  std::ranges::stable_sort(ranked, std::greater(), [](const auto& one) { return one.second; });
  uint64_t others = 0;
  for (; ranked.size() > most_functions; ranked.pop_back()) others += ranked.back().second;
  if (!ranked.empty()) json["unlisted_cycles"] = {{"other_functions", others}, {"idle", idle}};
  for (const auto& [function, cycles] : ranked)
    json["functions"].push_back(
        {{"name", guest::demangled(function.first)}, {"file", function.second}, {"cycles", cycles}});
}

Json units_json(const std::vector<timediv::Estimate::Unit>& units, const std::string& name, const std::string& height) {
  constexpr size_t most_of_a_kind = 2000;
  const auto chosen = static_cast<size_t>(std::ranges::count(units, true, &timediv::Estimate::Unit::is_chosen));
  const std::array strides{(units.size() - chosen) / most_of_a_kind + 1, chosen / most_of_a_kind + 1};
  std::array<size_t, 2> seen{};
  Json json{{"name", name}, {"height", height}, {"others", Json::array()}, {"chosen", Json::array()}};
  for (const timediv::Estimate::Unit& unit : units) {
    const size_t kind = unit.is_chosen ? 1 : 0;
    if (seen[kind]++ % strides[kind] == 0)
      json[unit.is_chosen ? "chosen" : "others"].push_back(
          {unit.index, std::round(unit.height * 1e4) / 1e4, unit.cluster});
  }
  return json;
}

}  // namespace tdsim::report
