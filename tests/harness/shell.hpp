// Scratch directories and other programs.
#pragma once

#include <sys/types.h>

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace tdsim::test {

/// In memory, a program never waits for its files to reach the disk.
enum class Medium { disk, memory };

class Scratch {
 public:
  Scratch() : Scratch(Medium::disk) {}
  explicit Scratch(Medium medium);
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  const std::filesystem::path& path() const { return path_; }
  std::filesystem::path operator/(const std::string& name) const { return path_ / name; }
  /// Returns the file's path.
  std::string write(const std::string& name, const std::string& content) const;
  /// The contents of every file below, by its relative name. Of a huge one, only the size.
  std::map<std::string, std::string> files() const;

 private:
  std::filesystem::path path_;
};

std::string read_file(const std::filesystem::path& path);

struct Finished {
  int status = 0;  ///< 128 + N for signal N.
  std::string out;
  std::string err;
};

/// A program that has been started. Call `finish` once.
class Running {
 public:
  Running(const std::vector<std::string>& command, const Scratch& directory, const std::string& input);

  pid_t id() const { return id_; }
  bool is_alive() const;
  Finished finish() const;

 private:
  Scratch streams_;
  pid_t id_ = 0;
};

Finished run_program(const std::vector<std::string>& command, const Scratch& directory, const std::string& input = "");

/// The path of a program from tests/guests.
std::string guest_path(const std::string& name);

}  // namespace tdsim::test
