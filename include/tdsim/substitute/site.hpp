// Where a REGION lies in a guest, and all else that a variant must be fitted to.
#pragma once

#include <optional>
#include <string>

#include "tdsim/guest/atlas.hpp"
#include "tdsim/timediv/job.hpp"

namespace tdsim::substitute {

struct Site {
  logical::CodeRegion region;
  /// As it is at the first visit, or else at the end.
  guest::Atlas atlas;
  /// Where the guest last left the kernel before its first visit, if it has one.
  std::optional<InstructionCount> opening;
  /// Free addresses that the guest is not going to use.
  guest::Range room;
  /// The compiler's clones of a function, which may be all that there is of it.
  std::vector<guest::Symbol> clones;
  guest::Revision revision = guest::Revision::current;
};

bool is_range(const std::string& region);

/// Rehearses the job up to its first visit. Throws Error if there is no such region.
Site find_site(const timediv::Job& job, const std::string& region);

}  // namespace tdsim::substitute
