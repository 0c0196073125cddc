#include <fmt/format.h>

#include "figures.hpp"
#include "json.hpp"
#include "tdsim/machine/settings.hpp"
#include "tdsim/report/report.hpp"

namespace tdsim::report {
namespace {

const char* name_of(job::GuestClock clock) { return clock == job::GuestClock::cycles ? "cycles" : "instructions"; }

void add_counters(Json& json, const RunRecord& run, std::optional<size_t> core = std::nullopt) {
  const machine::Counters& counters = counters_of(run, core);
  for (const auto& [name, description, value] : component_counters(run, counters)) json["counters"][name] = value;
  for (const Metric& metric : metrics_of(run, counters)) json["metrics"][metric.name] = metric.value;
  if (run.result.mode != machine::Mode::detailed) return;
  for (const auto& [name, description, cycles] : cpi_stack(run, core)) json["cpi_stack"][name] = cycles;
}

Json record_json(const job::Record& record) {
  Json json = Json::object();
  for (const auto& entry : record) std::visit([&](const auto& value) { json[entry.first] = value; }, entry.second);
  return json;
}

Json estimated(const RunRecord& run, const job::Estimate& estimate) {
  Json json{{"instructions", run.result.counters["instructions"]},
            {"cycles", run.result.counters["cycles"]},
            {"cycles_low", estimate.cycles_low},
            {"cycles_high", estimate.cycles_high},
            {"detailed_fraction", estimate.detailed_fraction()},
            {"units", estimate.units},
            {"detailed_units", estimate.detailed_units},
            {"simulated_all", !estimate.counters}};
  // A policy's own keys never replace those that every estimate has.
  Json values = record_json(estimate.values);
  for (const auto& [key, value] : values.items()) json.emplace(key, std::move(value));
  for (const auto& [key, records] : estimate.lists) {
    Json list = Json::array();
    for (const job::Record& record : records) list.push_back(record_json(record));
    json.emplace(key, std::move(list));
  }
  add_counters(json, run);
  if (estimate.counters && !estimate.charted.empty())
    json["chart"] = units_json(estimate.charted, estimate.unit_name, estimate.height_name);
  return json;
}

}  // namespace

Json simulated(const RunRecord& run) {
  const job::Result& result = run.result;
  Json json{{"instructions", result.instructions()}};
  if (result.mode == machine::Mode::detailed && !result.estimate) {
    json["cycles"] = result.counters["cycles"];
    json["digest"] = fmt::format("{:016x}", result.counters["digest"]);
  }
  if (result.exit_status) json["exit_status"] = result.exit_status->status;
  if (result.regions) json["roi_regions"] = *result.regions;
  if (result.visited) {
    json["region"] = {{"visits", result.visited->visits}, {"instructions", result.visited->instructions}};
    if (json.contains("cycles")) json["region"]["cycles"] = result.counters["region.cycles"];
  }
  if (!result.estimate) add_counters(json, run);
  for (size_t index = 0; index < result.cores.size(); ++index) {
    Json core{{"instructions", result.cores[index]["instructions"]}};
    if (run.spec.machine.is_little(index)) core["little"] = true;
    add_counters(core, run, index);
    json["cores"].push_back(std::move(core));
  }
  return json;
}

Json host(const RunRecord& run) {
  const job::Result& result = run.result;
  Json json{{"ranks", result.ranks.size()},
            {"wall_seconds", run.wall.count()},
            {"busy_seconds", Json::array()},
            {"projected_seconds", result.projected.count()},
            {"intervals", result.repair_stats.intervals},
            {"failed_intervals", result.repair_stats.failed_intervals},
            {"repairs", result.repair_stats.repairs},
            {"reexecuted_instructions", result.repair_stats.reexecuted_instructions}};
  if (!result.cores.empty() || result.clock == job::GuestClock::cycles)
    json["undivided_instructions"] = result.undivided_instructions;
  if (result.resumed_instructions != 0) json["resumed_instructions"] = result.resumed_instructions;
  if (run.mixes_models) json["mixes_models"] = true;
  if (run.saves != 0) json["saves"] = run.saves;
  for (const cluster::RankUsage& rank : result.ranks) {
    json["busy_seconds"].push_back(rank.busy());
    json["peak_bytes"].push_back(rank.peak_bytes);
    for (size_t activity = 0; activity < rank.seconds.size(); ++activity) {
      json["activity_seconds"][std::string(cluster::activity_names[activity])].push_back(rank.seconds[activity]);
    }
  }
  add_timeline(json, result);
  return json;
}

Json setup_of(const RunRecord& run) {
  const job::Spec& spec = run.spec;
  Json json{{"command", spec.command.arguments}, {"policy", run.policy}};
  if (spec.roi) json["roi"] = true;
  if (spec.command.stack_size != guest::Command().stack_size) json["stack"] = spec.command.stack_size;
  if (!spec.start.name.empty()) json["from"] = spec.start.name;
  if (spec.region) json["region"] = spec.region->name;
  if (spec.region && !spec.region->variant.empty()) json["patch"] = spec.region->variant;
  if (spec.skip != 0) json["skip"] = spec.skip;
  if (spec.max) json["max"] = *spec.max;
  if (spec.warming != 0) json["warming"] = spec.warming;
  if (const uint64_t hash = tables::hash_of_plugins(spec.machine); hash != 0)
    json["plugin_hash"] = fmt::format("{:016x}", hash);
  if (spec.command.stops_at_m5_exit) json["stop_at_m5_exit"] = true;
  const job::GuestClock clock = spec.guest_clock();
  if (clock != job::GuestClock::cycles_on_chip && (clock == job::GuestClock::cycles) != (spec.machine.core.count > 1))
    json["clock"] = name_of(clock);
  for (const machine::SettingValue& setting : machine::settings_of(spec.machine, tables::catalog())) {
    std::visit([&](const auto& value) { json["machine"][setting.key] = value; }, setting.value);
  }
  return json;
}

void add_setup(Json& json, const RunRecord& run) {
  json["run"] = setup_of(run);
  if (!run.machine_name.empty()) json["machine_name"] = run.machine_name;
  for (const tables::PluginUse& use : tables::plugins_of_all_cores(run.spec.machine)) {
    Json own{{"setting", use.key}, {"name", use.plugin->name()}, {"storage_bits", tables::storage_bits_of(use)}};
    if (!use.plugin->path.empty()) own["path"] = use.plugin->path;
    if (!use.plugin->hidden_state.empty()) own["hidden_state"] = use.plugin->hidden_state;
    json["plugins"].push_back(std::move(own));
  }
  for (const auto& [path, bytes, hash] : run.inputs)
    json["inputs"].push_back({{"path", path}, {"bytes", bytes}, {"xxh128", hash}});
}

std::string text_of(const Json& value) {
  return value.is_string() ? value.get<std::string>() : value.is_null() ? "" : value.dump();
}

/// Invalid UTF-8 is replaced, since a guest's argument may hold any bytes and JSON only Unicode.
std::string dump(const Json& json) { return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n"; }

std::string results_json(const RunRecord& run) {
  Json json{{"format", results_format}, {"simulated", simulated(run)}};
  if (run.result.estimate) json["estimate"] = estimated(run, *run.result.estimate);
  json["host"] = host(run);
  add_setup(json, run);
  json["clock"] = {{"counts", name_of(run.result.clock)}, {"was_read", run.result.guest_events.has_read_clock}};
  add_profile(json, run);
  return dump(json);
}

std::optional<Finished> read_finished(const std::string& json, const RunRecord& run) {
  Json stored = Json::parse(json, nullptr, false);
  if (!stored.is_object() || !stored["simulated"].is_object() || !stored["run"].is_object()) return std::nullopt;
  const Json status = stored["simulated"]["exit_status"];
  const Json own = Json::parse(dump(setup_of(run)));
  // This release may have machine settings that the stored run lacks. Only the stored ones are compared.
  Json both = own;
  both.merge_patch(stored["run"]);
  return Finished{status.is_number_integer() ? status.get<int>() : 0,
                  both == own && own.size() == stored["run"].size()};
}

}  // namespace tdsim::report
