// What the rest of the module needs of the list of plug-ins.
#pragma once

#include "tdsim/tables/plugins.hpp"

namespace tdsim::tables {

void add_plugins_to(machine::Catalog& catalog);

}  // namespace tdsim::tables
