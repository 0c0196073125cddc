// A core with tables of its own.
#pragma once

#include <memory>

#include "tdsim/core/core.hpp"
#include "tdsim/timediv/job.hpp"

namespace tdsim::timediv {

struct Simulator {
  Simulator(const Job& job, guest::Process& process, bool stops_after_markers = false)
      : tables(job.machine),
        core(core::make_core(job.machine, process, tables,
                             {.limit = job.limit,
                              .gaps = job.gaps,
                              .region_edges = job.region_edges,
                              .keeps_stays = true,
                              .on_marker =
                                  [this, stops_after_markers](guest::Marker marker, const machine::Counters& counters) {
                                    if (stops_after_markers || guest::is_about_statistics(marker))
                                      markers.push_back({marker, counters});
                                  },
                              .stops_after_markers = stops_after_markers})) {}
  Simulator(const Simulator&) = delete;
  Simulator& operator=(const Simulator&) = delete;
  ~Simulator() = default;

  machine::Counters run_until(InstructionCount boundary, bool record_history) {
    markers.clear();
    return core->run_until(boundary, record_history);
  }

  /// From the cut of `begin`, to `end` or a mark of the series. Returns the boundary that it has come to.
  InstructionCount advance(const Job& job, InstructionCount begin, InstructionCount end, machine::Counters& counters,
                           Chronicle& chronicle) {
    end = std::min(end, job.next_mark(begin));
    const machine::Counters piece = run_until(end, false);
    counters += piece;
    chronicle.series.add(begin - job.origin, piece);
    chronicle.code.add(core->stays());
    chronicle.dumps.add(piece, markers);
    return end;
  }

  tables::Tables tables;
  std::unique_ptr<core::Core> core;
  /// Of the latest segment: those about statistics, or any that has stopped it.
  std::vector<core::CountedMarker> markers;
};

}  // namespace tdsim::timediv
