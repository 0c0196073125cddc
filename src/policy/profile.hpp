// What a policy learns of a run before it chooses, kept in the file that --profile names. No machine has a part in it.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>

#include "tdsim/timediv/sampler.hpp"

namespace tdsim::policy {

class ProfileFile {
 public:
  /// The path may be empty. Throws Error if the file is there and is not one of this policy's, or cannot be written.
  ProfileFile(std::filesystem::path path, std::string policy);

  /// The stored profile, or else a new one, which is then stored, and noted for a resumed run. Throws Error if the
  /// stored one is of another run.
  std::string obtain(timediv::Sampler& sampler, const std::string& note,
                     const std::function<std::string()>& make) const;

 private:
  struct Contents {
    std::string policy;
    uint64_t run = 0;
    std::string profile;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
      archive& policy& run& profile;
    }
  };

  std::filesystem::path path_;
  std::string policy_;
  std::optional<Contents> stored_;
};

/// Throws Error unless a new profile could be written there.
void require_room_for_profile(const std::filesystem::path& path);

}  // namespace tdsim::policy
