// What a run has counted so far, when its guest's clock follows cycles.
//
// Such a guest cannot be surveyed beforehand, so its regions of interest are found as it runs.
#pragma once

#include "region_finder.hpp"
#include "tdsim/timediv/job.hpp"

namespace tdsim::timediv {

struct ClockedAccount {
  bool has_regions = false;
  /// The guest's, which the gaps between regions advance too.
  Cycle cycle;
  Rework rework;
  machine::Counters counters;
  Chronicle chronicle;

  RegionFinder finder;
  /// Of a region that a marker may yet take back.
  machine::Counters unconfirmed;
  Chronicle unconfirmed_chronicle;

  /// Takes the next stretch. With regions, no marker lies within it.
  void add(const machine::Counters& more, const Chronicle& more_chronicle) {
    cycle += more["cycles"];
    if (has_regions && !finder.is_measuring()) return;
    (has_regions ? unconfirmed : counters) += more;
    (has_regions ? unconfirmed_chronicle : chronicle).add(more_chronicle);
  }

  /// Without a marker, the run has ended.
  void pass(std::optional<guest::Marker> marker, InstructionCount position) {
    const size_t regions = finder.regions().size();
    marker ? finder.take(*marker, position) : finder.end(position);
    if (finder.regions().size() != regions) {
      counters += unconfirmed;
      chronicle.add(unconfirmed_chronicle);
    }
    if (marker) chronicle.dumps.add(*marker);
    if (finder.is_measuring() && finder.began() != position) return;
    unconfirmed = {};
    unconfirmed_chronicle = {};
  }

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& has_regions& cycle& rework& counters& chronicle& chronicle.dumps;
    archive& finder& unconfirmed& unconfirmed_chronicle& unconfirmed_chronicle.dumps;
  }
};

}  // namespace tdsim::timediv
