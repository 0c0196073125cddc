// Makes the tables whose kind a machine names.
#pragma once

#include <memory>

#include "tdsim/tables/tables.hpp"

namespace tdsim::tables {

/// For a plug-in, this makes a table with no state.
std::unique_ptr<DirectionTable> make_direction(const machine::Predictor& predictor);
bool is_added_predictor(std::string_view name);
/// Throws Error if the plug-in does not declare what it did when it was registered.
std::shared_ptr<PluginInstance> make_instance(const PluginUse& use);

// These return null if the machine has no such part.

std::unique_ptr<CacheTable> make_cache(const machine::Cache& cache, bool has_next_level);
std::unique_ptr<Table> make_prefetcher(const machine::Cache& cache);

}  // namespace tdsim::tables
