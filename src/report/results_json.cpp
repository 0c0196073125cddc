#include <fmt/format.h>

#include "figures.hpp"
#include "json.hpp"
#include "tdsim/machine/settings.hpp"
#include "tdsim/report/report.hpp"

namespace tdsim::report {
namespace {

const char* name_of(timediv::GuestClock clock) {
  return clock == timediv::GuestClock::cycles ? "cycles" : "instructions";
}

void add_counters(Json& json, const Run& run, const machine::Counters& counters) {
  for (const auto& [info, value] : component_counters(run, counters)) json["counters"][std::string(info.name)] = value;
  if (run.result.detail != machine::Detail::detailed) return;
  for (const auto& [info, cycles] : cpi_stack(run, counters)) json["cpi_stack"][std::string(info.name)] = cycles;
}

Json estimated(const Run& run, const timediv::Estimate& estimate) {
  Json json{{"instructions", run.result.counters["instructions"]},
            {"cycles", run.result.counters["cycles"]},
            {"cycles_low", estimate.cycles_low},
            {"cycles_high", estimate.cycles_high},
            {"detailed_fraction", estimate.detailed_fraction()},
            {"units", estimate.units},
            {"detailed_units", estimate.detailed_units},
            {"simulated_all", !estimate.counters}};
  if (estimate.clusters != 0) json["clusters"] = estimate.clusters;
  if (estimate.unit_length != 0) json["interval"] = estimate.unit_length;
  for (const auto& [place, iterations] : estimate.loops)
    json["loops"].push_back({{"place", place}, {"iterations", iterations}});
  add_counters(json, run, run.result.counters);
  if (estimate.counters) json["chart"] = units_json(estimate.charted, estimate.unit_name, estimate.height_name);
  return json;
}

}  // namespace

Json simulated(const Run& run) {
  const timediv::Result& result = run.result;
  Json json{{"instructions", result.instructions()}};
  if (result.detail == machine::Detail::detailed && !result.estimate) {
    json["cycles"] = result.counters["cycles"];
    json["digest"] = fmt::format("{:016x}", result.counters["digest"]);
  }
  if (result.ending) json["exit_status"] = result.ending->status;
  if (result.regions) json["roi_regions"] = *result.regions;
  if (result.visited) {
    json["region"] = {{"visits", result.visited->visits}, {"instructions", result.visited->instructions}};
    if (json.contains("cycles")) json["region"]["cycles"] = result.counters["region.cycles"];
  }
  if (!result.estimate) add_counters(json, run, result.counters);
  for (const machine::Counters& counters : result.cores) {
    Json core{{"instructions", counters["instructions"]}};
    add_counters(core, run, counters);
    json["cores"].push_back(std::move(core));
  }
  return json;
}

Json host(const Run& run) {
  const timediv::Result& result = run.result;
  Json json{{"ranks", result.ranks.size()},         {"wall_seconds", run.wall.count()},
            {"busy_seconds", Json::array()},        {"projected_seconds", result.projected.count()},
            {"intervals", result.rework.intervals}, {"failed_intervals", result.rework.failed_intervals},
            {"repairs", result.rework.repairs},     {"reexecuted_instructions", result.rework.reexecuted_instructions}};
  if (!result.cores.empty() || result.clock == timediv::GuestClock::cycles)
    json["undivided_instructions"] = result.undivided_instructions;
  if (result.resumed_instructions != 0) json["resumed_instructions"] = result.resumed_instructions;
  if (run.saves != 0) json["saves"] = run.saves;
  for (const timediv::RankUsage& rank : result.ranks) {
    json["busy_seconds"].push_back(rank.busy());
    json["peak_bytes"].push_back(rank.peak_bytes);
    for (size_t activity = 0; activity < rank.seconds.size(); ++activity) {
      json["activity_seconds"][std::string(timediv::activity_names[activity])].push_back(rank.seconds[activity]);
    }
  }
  add_timeline(json, result);
  return json;
}

Json setup_of(const Run& run) {
  const timediv::Job& job = run.job;
  Json json{{"command", job.command.arguments}, {"policy", run.policy}};
  if (job.roi) json["roi"] = true;
  if (job.command.stack_size != guest::Command().stack_size) json["stack"] = job.command.stack_size;
  if (!job.departure.name.empty()) json["from"] = job.departure.name;
  if (job.region) json["region"] = job.region->name;
  if (job.region && !job.region->variant.empty()) json["patch"] = job.region->variant;
  if (job.skipped() != 0) json["skip"] = job.skipped();
  if (job.limit != InstructionCount::never()) json["max"] = job.limit - job.begin;
  if (job.warming_before != 0) json["warming"] = job.warming_before;
  if (job.command.stops_at_m5_exit) json["stop_at_m5_exit"] = true;
  const timediv::GuestClock clock = job.guest_clock();
  if (clock != timediv::GuestClock::cycles_on_chip &&
      (clock == timediv::GuestClock::cycles) != (job.machine.core.count > 1))
    json["clock"] = name_of(clock);
  for (const machine::SettingValue& setting : machine::settings_of(job.machine, tables::catalog())) {
    std::visit([&](const auto& value) { json["machine"][setting.key] = value; }, setting.value);
  }
  return json;
}

void add_setup(Json& json, const Run& run) {
  json["run"] = setup_of(run);
  if (!run.machine_name.empty()) json["machine_name"] = run.machine_name;
  for (const auto& [path, bytes, hash] : run.inputs)
    json["inputs"].push_back({{"path", path}, {"bytes", bytes}, {"xxh128", hash}});
}

std::string text_of(const Json& value) {
  return value.is_string() ? value.get<std::string>() : value.is_null() ? "" : value.dump();
}

/// An argument may hold any bytes, and JSON only Unicode.
std::string dump(const Json& json) { return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n"; }

std::string results_json(const Run& run) {
  Json json{{"format", results_format}, {"simulated", simulated(run)}};
  if (run.result.estimate) json["estimate"] = estimated(run, *run.result.estimate);
  json["host"] = host(run);
  add_setup(json, run);
  json["clock"] = {{"counts", name_of(run.result.clock)}, {"was_read", run.result.conduct.has_read_clock}};
  add_chronicle(json, run);
  return dump(json);
}

std::optional<Finished> read_finished(const std::string& json, const Run& run) {
  Json stored = Json::parse(json, nullptr, false);
  if (!stored.is_object() || !stored["simulated"].is_object() || !stored["run"].is_object()) return std::nullopt;
  const Json status = stored["simulated"]["exit_status"];
  const Json own = Json::parse(dump(setup_of(run)));
  // A later release may have more settings.
  Json both = own;
  both.merge_patch(stored["run"]);
  return Finished{status.is_number_integer() ? status.get<int>() : 0,
                  both == own && own.size() == stored["run"].size()};
}

}  // namespace tdsim::report
