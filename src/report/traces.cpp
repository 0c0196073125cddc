#include "tdsim/report/traces.hpp"

#include <fmt/format.h>

#include "figures.hpp"
#include "json.hpp"
#include "table.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::report {
namespace {

Json file_json(const trace::Written& written) {
  return {{"file", written.path}, {"records", written.records}, {"bytes", written.bytes}};
}

Json selection_json(const trace::Selection& selection, uint64_t kept) {
  std::vector<job::Estimate::Unit> units;
  units.reserve(selection.sub_traces.size());
  for (const trace::Selection::SubTrace& one : selection.sub_traces)
    units.push_back({units.size(), 100 * one.novelty, one.cluster});
  for (const trace::Selection::Representative& one : selection.representatives) units[one.sub_trace].is_chosen = true;
  return {{"detailed_fraction", ratio(kept, selection.records)},
          {"units", selection.sub_traces.size()},
          {"detailed_units", selection.representatives.size()},
          {"simulated_all", selection.is_whole()},
          {"clusters", selection.clusters},
          {"interval", selection.length},
          {"method", selection.method},
          {"chart", units_json(units, "sub-traces", "records that go far back, %")}};
}

std::string selection_line(const trace::Selection& selection, uint64_t kept) {
  if (selection.is_whole())
    return fmt::format("the trace has too little to select from, so all {} records are kept", format_grouped(kept));
  return fmt::format("{} of {} sub-traces of {}, in {} clusters; with warm-up, {:.2f}% of {} records",
                     format_grouped(selection.representatives.size()), format_grouped(selection.sub_traces.size()),
                     format_grouped(selection.length), selection.clusters, 100 * ratio(kept, selection.records),
                     format_grouped(selection.records));
}

Json configuration_json(const Configuration& configuration, const trace::CacheResult& result) {
  Json json{{"settings", Json::object()}};
  for (const auto& [key, value] : configuration.settings) json["settings"][key] = value;
  const job::Spec spec{.machine = configuration.machine};
  for (const auto& [name, description, value] :
       component_counters({spec, "", {.mode = machine::Mode::logical}}, result.counters)) {
    if (!name.starts_with("predictor.")) json["counters"][name] = value;
  }
  for (size_t index = 0; const auto& [name, own] : trace::levels_of(configuration.machine)) {
    json["miss_rates"][std::string(name)] = ratio(result.counters[own.misses], result.counters[own.accesses]);
    if (!result.margins.empty()) json["margins"][std::string(name)] = result.margins[index++];
  }
  return json;
}

/// The keys that `part` has in any row, in order of first appearance.
std::vector<std::string> keys_in(const Json& rows, const char* part) {
  Json all = Json::object();
  for (const Json& row : rows) all.update(row.value(part, Json::object()));
  std::vector<std::string> keys;
  for (const auto& item : all.items()) keys.push_back(item.key());
  return keys;
}

std::string rates_table(const Json& rows) {
  const std::vector<std::string> settings = keys_in(rows, "settings");
  const std::vector<std::string> levels = keys_in(rows, "miss_rates");
  Table table{settings};
  for (const std::string& level : levels) table.front().push_back(level + " misses, %");
  for (const Json& row : rows) {
    std::vector<std::string>& cells = table.emplace_back();
    for (const std::string& key : settings) cells.push_back(printable(row["settings"].value(key, "")));
    for (const std::string& level : levels) {
      const bool is_there = row["miss_rates"].contains(level);
      cells.push_back(is_there ? fmt::format("{:.4f}", 100 * row["miss_rates"].value(level, 0.0)) : "-");
      if (is_there && row.contains("margins"))
        cells.back() += fmt::format(" +-{:.4f}", 100 * row["margins"].value(level, 0.0));
    }
  }
  return aligned(table);
}

std::string rates_csv(const Json& rows) {
  Table table(rows.size() + 1);
  for (const auto& [part, suffix] :
       {std::pair{"settings", ""}, {"miss_rates", ".miss_rate"}, {"margins", ".margin"}, {"counters", ""}}) {
    for (const std::string& key : keys_in(rows, part)) {
      table.front().push_back(key + suffix);
      for (size_t row = 0; row < rows.size(); ++row)
        table[row + 1].push_back(text_of(rows[row][part].value(key, Json())));
    }
  }
  return as_csv(table);
}

}  // namespace

std::string describe(const trace::Written& written) {
  return fmt::format("{} records in '{}', {:.1f} MB, {:.2f} bits for each", format_grouped(written.records),
                     written.path.string(), static_cast<double>(written.bytes) / 1e6,
                     8 * ratio(written.bytes, written.records));
}

CommandOutput from_recording(const trace::Written& written, const RunRecord& run) {
  Json json{{"format", results_format},
            {"simulated", simulated(run)},
            {"trace", file_json(written)},
            {"host", {{"ranks", 1}, {"wall_seconds", run.wall.count()}}}};
  add_setup(json, run);
  CommandOutput output{dump(json), "", caveats(run)};
  output.summary.push_back(fmt::format("{}; {:.2f} s", describe(written), run.wall.count()));
  return output;
}

CommandOutput from_selection(const trace::Selected& selected, cluster::Seconds wall) {
  const auto& [selection, written] = selected;
  const Json json{{"format", results_format},
                  {"estimate", selection_json(selection, written.records)},
                  {"trace", {{"file", selection.source}, {"records", selection.records}}},
                  {"selection", file_json(written)},
                  {"host", {{"ranks", 1}, {"wall_seconds", wall.count()}}}};
  return {dump(json),
          "",
          {selection_line(selection, written.records), fmt::format("{}; {:.2f} s", describe(written), wall.count())}};
}

CommandOutput from_evaluation(const std::string& trace, const trace::Evaluation& evaluation,
                              const std::vector<Configuration>& configurations, cluster::Seconds wall) {
  Json rows;
  for (size_t index = 0; index < configurations.size(); ++index)
    rows.push_back(configuration_json(configurations[index], evaluation.results[index]));
  const job::Spec spec{.machine = configurations.front().machine};
  const RunRecord run{spec, "", {.projected = evaluation.usage.projected, .ranks = evaluation.usage.ranks}, wall};
  CommandOutput output{.table = rates_table(rows), .files = {{"results.csv", rates_csv(rows)}}};

  Json json{{"format", results_format}};
  json["simulated"]["instructions"] = evaluation.results.front().counters["instructions"];
  if (evaluation.selection) {
    json["estimate"] = selection_json(*evaluation.selection, evaluation.records);
    output.summary.push_back("estimated, with 95% intervals: " +
                             selection_line(*evaluation.selection, evaluation.records));
  }
  json[evaluation.selection ? "estimate" : "simulated"]["counters"] = rows.front()["counters"];
  json["trace"] = {{"file", trace},
                   {"format", evaluation.format},
                   {"records", evaluation.selection ? evaluation.selection->records : evaluation.records}};
  json["configurations"] = std::move(rows);
  json["host"] = host(run);
  json["run"]["machine"] = setup_of(run)["machine"];
  output.json = dump(json);
  output.summary.push_back(fmt::format("{} records ({}) in {:.2f} s, {:.1f} million a second",
                                       format_grouped(evaluation.records), evaluation.format, wall.count(),
                                       static_cast<double>(evaluation.records) / wall.count() / 1e6));
  return output;
}

}  // namespace tdsim::report
