// Where a run's files go.
#pragma once

#include <chrono>
#include <filesystem>
#include <memory>

#include "tdsim/report/report.hpp"
#include "tdsim/report/told.hpp"

namespace tdsim::report {

class DirectoryLock;

/// Claimed before the run starts, so that hours of work cannot end with nowhere to put them. Results already there
/// stay until new ones are whole.
class OutputDirectory {
 public:
  /// Creates it if need be. Throws Error if it cannot be written, or another run has it for too long.
  OutputDirectory(std::filesystem::path path, std::string command_line, std::chrono::milliseconds patience = {});
  OutputDirectory(const OutputDirectory&) = delete;
  OutputDirectory& operator=(const OutputDirectory&) = delete;
  ~OutputDirectory();

  // These two also write report.html, and remove what only other results have.
  void write(const Run& run) const;
  void write(const Told& told) const;
  void write_files(std::vector<TextFile> files) const;

  /// Of the results that are there, if any are.
  std::optional<Finished> finished(const Run& run) const;

 private:
  std::filesystem::path path_;
  std::string command_line_;
  std::unique_ptr<DirectoryLock> lock_;
};

}  // namespace tdsim::report
