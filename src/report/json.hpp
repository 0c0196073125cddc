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
std::string dump(const Json& json);

}  // namespace tdsim::report
