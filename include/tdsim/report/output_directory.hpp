// Where a run's files go.
#pragma once

#include <chrono>
#include <filesystem>

#include "tdsim/report/report.hpp"

namespace tdsim::report {

/// Claimed before the run starts, so that hours of work cannot end with nowhere to put them. Results already there
/// stay until new ones are whole.
class OutputDirectory {
 public:
  /// Creates it if need be. Throws Error if it cannot be written, or another run has it for too long.
  explicit OutputDirectory(std::filesystem::path path, std::chrono::milliseconds patience = {});
  OutputDirectory(const OutputDirectory&) = delete;
  OutputDirectory& operator=(const OutputDirectory&) = delete;
  ~OutputDirectory();

  void write(const Run& run) const;
  /// For results that have no statistics.
  void write_alone(const std::string& json) const;
  /// Of the results that are there, if any are.
  std::optional<Finished> finished(const Run& run) const;

 private:
  std::filesystem::path path_;
  int lock_ = -1;
};

}  // namespace tdsim::report
