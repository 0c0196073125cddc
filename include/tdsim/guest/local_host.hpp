// The host that really performs a guest's requests.
#pragma once

#include <array>
#include <filesystem>
#include <functional>
#include <memory>
#include <string>

#include "tdsim/guest/host.hpp"

namespace tdsim::guest {

/// What a guest finds around it.
struct Surroundings {
  /// An absolute path is looked for under this directory first. May be empty.
  std::filesystem::path sysroot;
  std::filesystem::path working_directory = ".";
  /// The host's descriptors behind the guest's stdin, stdout and stderr. They stay the caller's.
  std::array<int, 3> streams{0, 1, 2};
  std::shared_ptr<disk::Disk> disk = disk::make_real_disk();
  std::function<void(const std::string&)> warn = [](const std::string&) {};
  /// A regular file that is the guest's stdin in place of the first stream, from the working directory. May be empty.
  std::filesystem::path input_file;
  Revision revision = Revision::current;
};

/// Its answers hide all that differs between hosts or runs: inode numbers, directory order, owners, the times of files,
/// the host's users and name, and what the standard streams are attached to.
std::unique_ptr<Host> make_local_host(Surroundings surroundings);

}  // namespace tdsim::guest
