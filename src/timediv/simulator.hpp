// A core with tables of its own.
#pragma once

#include <memory>

#include "tdsim/core/core.hpp"
#include "tdsim/timediv/job.hpp"

namespace tdsim::timediv {

struct Simulator {
  Simulator(const Job& job, guest::Process& process)
      : tables(job.machine),
        core(core::make_core(
            job.machine, process, tables,
            {.limit = job.limit, .gaps = job.gaps, .region_edges = job.region_edges, .keeps_stays = true})) {}

  /// From the cut of `begin`, to `end` or a mark of the series. Returns the boundary that it has come to.
  InstructionCount advance(const Job& job, InstructionCount begin, InstructionCount end, machine::Counters& counters,
                           Chronicle& chronicle) const {
    end = std::min(end, job.next_mark(begin));
    const machine::Counters piece = core->run_until(end, false);
    counters += piece;
    chronicle.series.add(begin - job.origin, piece);
    chronicle.code.add(core->stays());
    return end;
  }

  tables::Tables tables;
  std::unique_ptr<core::Core> core;
};

}  // namespace tdsim::timediv
