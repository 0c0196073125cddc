// The two things that are stored besides the log's records, and their bytes.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tdsim/disk/frames.hpp"
#include "tdsim/resume/store.hpp"

namespace tdsim::resume {

// A change to what the guest's host asks of the disk changes the first. A change to the timing, or to the words of a
// pipeline or a table, changes the second. tests/samples/ holds a run in each released format.
inline constexpr disk::Format log_format{"log", 2};
inline constexpr disk::Format progress_format{"progress", 2};

/// Among a heading's options. Format 1 lacks it, and a later run has the first revision if it starts from such a store.
inline constexpr const char* revision_name = "the guest's revision";

/// The first frame of the log: which run it is of.
struct Heading {
  uint64_t run = 0;  ///< Drawn at random.
  CommandLine command_line;
  /// Each option that the result depends on, by name.
  std::vector<std::pair<std::string, std::string>> options;
  std::string machine;  ///< In TOML.

  static Heading of(const Request& request);
  /// Throws Error that names the first difference from the run that was stored.
  void require_same_run_as(const Heading& stored) const;
};

struct Progress {
  uint64_t run = 0;
  /// The log was at least so long.
  uint64_t log_size = 0;
  std::optional<timediv::Milestone> milestone;
  timediv::Notes notes;
};

std::string encode(const Heading& heading);
std::string encode(const Progress& progress);
std::string encode(const timediv::Chronicle& chronicle);
timediv::Chronicle decode_chronicle(std::string bytes);
Heading decode_heading(std::string bytes);
Progress decode_progress(std::string bytes);

}  // namespace tdsim::resume
