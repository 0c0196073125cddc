// What every kind of results.json shares.
#pragma once

#include <nlohmann/json.hpp>

#include <string>

#include "tdsim/report/report.hpp"

namespace tdsim::report {

using Json = nlohmann::ordered_json;

Json simulated(const Run& run);
Json host(const Run& run);
/// What was asked for.
Json setup_of(const Run& run);
/// That, the machine's name and the inputs.
void add_setup(Json& json, const Run& run);
/// For a cell of a table. Null is empty.
std::string text_of(const Json& value);

// For charts.
void add_timeline(Json& host, const timediv::Result& result);
void add_chronicle(Json& json, const Run& run);
Json units_json(const std::vector<timediv::Estimate::Unit>& units, const std::string& name, const std::string& height);

std::string dump(const Json& json);

}  // namespace tdsim::report
