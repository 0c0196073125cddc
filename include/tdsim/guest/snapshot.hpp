// A process as bytes, from which another can start: on another rank or host, or in a later release.
//
// Its descriptors are the host's, and come back by way of a transcript.
#pragma once

#include <string>
#include <vector>

#include "tdsim/guest/host.hpp"
#include "tdsim/support/units.hpp"

namespace tdsim::guest {

class Process;

struct Snapshot {
  /// What `Process::describe` gives.
  std::string state;
  /// In rising order. All others hold zeros.
  std::vector<Address> pages;
  std::string contents;

  /// The process must be rewindable, and not spread.
  static Snapshot of(Process& process);
  /// For `Service::restore`, which a process whose command `restores` asks its host for.
  Answer answer(const Request& request) const;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& state& pages& contents;
  }
};

}  // namespace tdsim::guest
