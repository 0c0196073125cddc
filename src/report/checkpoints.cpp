#include "tdsim/report/checkpoints.hpp"

#include <fmt/format.h>

#include "figures.hpp"
#include "json.hpp"
#include "table.hpp"
#include "tdsim/support/quantities.hpp"
#include "tdsim/support/shell_words.hpp"

namespace tdsim::report {
namespace {

Json variant_json(const substitute::Row& row, const substitute::Row& original, const RunRecord& run) {
  Json json{{"name", row.name}};
  if (!row.file.empty()) json["file"] = row.file;
  if (!row.has_failed) {
    json["visits"] = row.visits;
    json["cycles"] = row.counters["cycles"];
    json["instructions"] = row.counters["instructions"];
    json["ipc"] = ratio(row.counters["instructions"], row.counters["cycles"]);
    json["speedup"] = ratio(original.counters["cycles"], row.counters["cycles"]);
  }
  json["same_results"] = !row.difference;
  if (row.difference) json[row.has_failed ? "failure" : "difference"] = *row.difference;
  if (row.unchecked_visits != 0) json["unchecked_visits"] = row.unchecked_visits;
  if (row.has_failed) return json;
  for (const auto& [name, description, value] : component_counters(run, row.counters)) json["counters"][name] = value;
  return json;
}

std::string table_of(const substitute::Comparison& comparison, const machine::Machine& machine) {
  Table table{
      {"variant", "visits", "cycles", "IPC", "L1I misses", "L1D misses", "mispredictions", "speed-up", "results"}};
  constexpr ptrdiff_t l2_column = 6;
  std::string notes;
  for (const substitute::Row& row : comparison.rows) {
    const machine::Counters& counters = row.counters;
    table.push_back({printable(row.name), format_grouped(row.visits), format_grouped(counters["cycles"]),
                     fmt::format("{:.3f}", ratio(counters["instructions"], counters["cycles"])),
                     format_grouped(counters["l1i.misses"]), format_grouped(counters["l1d.misses"]),
                     format_grouped(counters["predictor.mispredictions"]),
                     fmt::format("{:.3f}", ratio(comparison.rows.front().counters["cycles"], counters["cycles"])),
                     row.difference ? "DIFFER" : "same"});
    std::vector<std::string>& cells = table.back();
    if (machine.l2.exists()) cells.insert(cells.begin() + l2_column, format_grouped(counters["l2.misses"]));
    if (row.has_failed) {
      std::fill(cells.begin() + 1, cells.end(), std::string("-"));
      cells.back() = "FAILED";
    }
    if (row.difference) notes += printable(fmt::format("{}: {}", row.name, *row.difference)) + "\n";
    if (row.unchecked_visits != 0) {
      notes += fmt::format("{}: {} visits wait for another thread, and are not checked\n", printable(row.name),
                           format_grouped(row.unchecked_visits));
    }
  }
  if (machine.l2.exists()) table.front().insert(table.front().begin() + l2_column, "L2 misses");
  return aligned(table) + (notes.empty() ? "" : "\n" + notes);
}

}  // namespace

CommandOutput from_store(const checkpoint::Store& store, const RunRecord& run) {
  Json json{{"format", results_format}, {"simulated", simulated(run)}};
  json["store"] = {{"directory", store.directory()}, {"checkpoints", store.count()}, {"bytes", store.bytes()}};
  for (size_t number = 1; number <= store.count(); ++number)
    json["store"]["positions"].push_back(store.position_of(number).value());
  json["host"] = {{"ranks", 1}, {"wall_seconds", run.wall.count()}};
  add_setup(json, run);
  return {dump(json),
          "",
          {fmt::format("{} checkpoints in {} instructions, {:.1f} MB, {:.2f} s", format_grouped(store.count()),
                       format_grouped(run.result.instructions()), static_cast<double>(store.bytes()) / 1e6,
                       run.wall.count()),
           fmt::format("start from one with `tdsim run --from {}:K`, where K is 1 to {}",
                       shell_word(store.directory().string()), store.count())}};
}

CommandOutput from_comparison(const substitute::Comparison& comparison, const std::string& region,
                              const RunRecord& run) {
  const RunRecord with_usage{
      run.spec, run.policy, {.projected = comparison.usage.projected, .ranks = comparison.usage.ranks}, run.wall};
  Json json{{"format", results_format}};
  for (const substitute::Row& row : comparison.rows)
    json["variants"].push_back(variant_json(row, comparison.rows.front(), run));
  json["store"] = {{"directory", comparison.store},
                   {"checkpoints", comparison.checkpoints},
                   {"reused", comparison.has_reused_store}};
  json["host"] = host(with_usage);
  json["host"]["detailed_instructions"] = comparison.detailed_instructions;
  add_setup(json, run);
  json["run"]["region"] = region;
  json["run"]["instructions"] = comparison.instructions;
  return {dump(json),
          table_of(comparison, run.spec.machine),
          {fmt::format("{} is {:.2f}% of {} instructions", region,
                       100 * ratio(comparison.rows.front().counters["instructions"], comparison.instructions),
                       format_grouped(comparison.instructions)),
           fmt::format("{} {} checkpoint{} in '{}'; {:.2f} s", comparison.has_reused_store ? "reused" : "made",
                       comparison.checkpoints, comparison.checkpoints == 1 ? "" : "s", comparison.store.string(),
                       run.wall.count())}};
}

}  // namespace tdsim::report
