// A core with tables of its own.
#pragma once

#include <memory>

#include "tdsim/core/core.hpp"
#include "tdsim/timediv/job.hpp"

namespace tdsim::timediv {

struct Simulator {
  Simulator(const Job& job, guest::Process& process)
      : tables(job.machine),
        core(core::make_core(job.machine, process, tables,
                             {.limit = job.limit, .gaps = job.gaps, .region_edges = job.region_edges})) {}

  tables::Tables tables;
  std::unique_ptr<core::Core> core;
};

}  // namespace tdsim::timediv
