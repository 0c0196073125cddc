// Finds the PLACEs that a user names as the guest runs, since a library has no address until it is loaded.
#pragma once

#include <string>
#include <vector>

#include "tdsim/guest/atlas.hpp"
#include "tdsim/guest/process.hpp"

namespace tdsim::checkpoint {

class Lookout {
 public:
  /// The host must be the one that really has the files. Throws Error if a static program lacks one of the places.
  Lookout(std::vector<std::string> places, guest::Process& process, guest::Host& host);

  /// Call whenever the guest leaves the kernel. True if it has only now found them.
  bool look();
  /// Empty until all have been found. After them come the compiler's clones of those that are functions.
  const std::vector<Address>& addresses() const { return addresses_; }
  /// Throws Error that says why, if they have not.
  void insist();
  const guest::Atlas& atlas() const { return atlas_; }

 private:
  std::vector<std::string> places_;
  guest::Process& process_;
  guest::Host& host_;
  guest::Atlas atlas_;
  std::vector<Address> addresses_;
};

}  // namespace tdsim::checkpoint
