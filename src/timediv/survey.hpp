// Runs the whole program before anything else starts, in the functional gear. What is then simulated reads its journal.
// Regions of interest need that, since a later marker can take back what an earlier one began. So do sampling, and
// counting a region of code.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "journal_store.hpp"
#include "region_finder.hpp"
#include "tdsim/timediv/sampler.hpp"

namespace tdsim::timediv {

struct Survey {
  /// Without `roi`, and with the beginning, limit and gaps that the markers, --skip and --max come to.
  Job job;
  std::optional<uint64_t> regions;
  Course course;
  /// If so, the guest's clock follows cycles and it went on to need one that only a core can give. Measuring begins
  /// here, and nothing else is known.
  std::optional<InstructionCount> needs_core_from;
  guest::Conduct conduct;
  /// Those about statistics that lie before the measured part, and after it.
  Dumps dumps_before;
  Dumps dumps_after;
  std::optional<guest::Ending> ending;
  std::optional<Result::Visited> visited;
};

/// Throws Error if regions are asked for, and the guest marks none.
Survey survey(const Job& job, guest::Host& host, JournalStore& journal);
/// Runs the guest only until --skip has passed within its regions of interest, and returns where that is. Never if the
/// guest ends first.
InstructionCount find_first_measured(const Job& job, guest::Host& host);
/// Takes a new process to such a position, with the job's warming before it, and shows the markers on the way to the
/// finder and the dumps.
void run_to_regions(const Job& job, guest::Process& process, logical::FastGears& gears, logical::Warmer& warmer,
                    InstructionCount first, RegionFinder& finder, Dumps& dumps);

}  // namespace tdsim::timediv
