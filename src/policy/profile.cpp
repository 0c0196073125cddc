#include "profile.hpp"

#include <unistd.h>

#include <utility>

#include "tdsim/disk/frames.hpp"
#include "tdsim/policy/policies.hpp"
#include "tdsim/support/plain_archive.hpp"

namespace tdsim::policy {
namespace {

// A change to any policy's profile changes it. tests/samples/ holds each policy's, in each released format.
constexpr disk::Format format{"profile", 2};

uint64_t identity_of(const timediv::Course& course) {
  uint64_t hash = course.fingerprint;
  for (const auto& [begin, end] : course.measured) hash = mix(mix(hash, begin.value()), end.value());
  return hash;
}

}  // namespace

guest::Revision revision_of_profile(const std::filesystem::path& path) {
  try {
    const bool is_first = disk::FrameFile::open(path, format, disk::FrameFile::Use::reading).version() == 1;
    return is_first ? guest::Revision::first : guest::Revision::current;
  } catch (const Error&) {
    return guest::Revision::current;  // It is absent or SimPoint's, or else its policy says what is wrong with it.
  }
}

void require_room_for_profile(const std::filesystem::path& path) {
  const std::filesystem::path directory = path.has_parent_path() ? path.parent_path() : ".";
  if (access(directory.c_str(), W_OK | X_OK) != 0)
    throw Error("cannot write --profile {}; give a file in a directory that you can write", path.string());
}

ProfileFile::ProfileFile(std::filesystem::path path, std::string policy)
    : path_(std::move(path)), policy_(std::move(policy)) {
  if (path_.empty()) return;
  if (std::error_code error; !std::filesystem::exists(path_, error)) {
    require_room_for_profile(path_);
    return;
  }
  try {
    const disk::FrameFile file = disk::FrameFile::open(path_, format, disk::FrameFile::Use::reading);
    uint64_t offset = file.begin();
    std::optional<std::string> frame = file.read(offset);
    if (!frame) throw disk::Damage("{} is damaged: it has lost its end", path_.string());
    stored_ = from_bytes<Contents>(std::move(*frame));
  } catch (const disk::Damage& damage) {
    throw Error("cannot use --profile: {}; give a new file's name, and it will be made", damage.what());
  }
  if (stored_->policy != policy_)
    throw Error("--profile {} is for --policy {}; give another file for {}", path_.string(), stored_->policy, policy_);
}

std::string ProfileFile::obtain(timediv::Sampler& sampler, const std::string& note,
                                const std::function<std::string()>& make) const {
  const timediv::Course& course = sampler.course();
  if (stored_ && stored_->run != identity_of(course)) {
    throw Error(
        "--profile {} is of a run with another program, input, --cores, --skip, --max or --roi; give another file",
        path_.string());
  }
  if (stored_) return stored_->profile;
  const Contents contents{policy_, identity_of(course), sampler.noted(note, make)};
  if (!path_.empty())
    disk::FrameFile::create(path_, {format.kind, static_cast<int>(sampler.job().command.revision)}, to_bytes(contents));
  return contents.profile;
}

}  // namespace tdsim::policy
