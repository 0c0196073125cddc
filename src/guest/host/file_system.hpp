// The services that take paths: the host's files, seen through the sysroot from the guest's own working directory.
#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>

#include "host/descriptors.hpp"
#include "host/file_facts.hpp"
#include "tdsim/guest/local_host.hpp"

namespace tdsim::guest {

class FileSystem {
 public:
  FileSystem(const Surroundings& surroundings, Descriptors& descriptors, FileFacts& facts);

  Answer perform(const Request& request);

 private:
  /// Arguments for the host's *at calls. They fail as the guest's should if its own were bad.
  struct Place {
    int directory;
    std::string path;

    const char* name() const { return path.c_str(); }
  };

  Place locate(int64_t directory, const std::string& path) const;
  int64_t open(const Place& place, const Request& request);
  Answer status(const Place& place, const Request& request);
  Answer real_path(const Place& place) const;
  int64_t change_directory(const Place& place);
  int64_t set_times(const Place& place, const Request& request);
  template <class Remove>
  int64_t removing(const Place& place, Remove remove);

  Descriptors& descriptors_;
  FileFacts& facts_;
  std::filesystem::path sysroot_;
  std::unique_ptr<OpenFile> working_directory_;
  mode_t creation_mask_ = 022;
};

}  // namespace tdsim::guest
