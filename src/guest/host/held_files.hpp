// The files that the guest has mapped, which outlive their descriptors.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>

#include "host/descriptors.hpp"
#include "host/host_file.hpp"

namespace tdsim::guest {

class HeldFiles {
 public:
  /// Empty if the request is for another family.
  std::optional<Answer> serve(const Request& request, Descriptors& descriptors);
  std::string path_of(FileId file) const { return held_.at(file)->name(); }

 private:
  Answer describe(const std::shared_ptr<HostFile>& file, bool holds);

  /// Each is open for writing, if the guest has ever mapped it from such a descriptor.
  std::map<FileId, std::shared_ptr<HostFile>> held_;
};

}  // namespace tdsim::guest
