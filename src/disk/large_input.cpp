#include "tdsim/disk/large_input.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <utility>
#include <vector>

#include "tdsim/support/error.hpp"

namespace tdsim::disk {

LargeInput::LargeInput(int descriptor, std::string path) : original_(descriptor), path_(std::move(path)) {}

/// Closing any descriptor of a file drops the process's locks on it, so the original stays open until here.
LargeInput::~LargeInput() {
  close(original_);
  if (copy_ >= 0) close(copy_);
}

LargeInput::Stamp LargeInput::stamp() const {
  struct stat status {};
  fstat(original_, &status);
  return {status.st_size, status.st_mtim.tv_sec, status.st_mtim.tv_nsec};
}

void LargeInput::keep(uint64_t offset, uint64_t size, const std::filesystem::path& scratch_directory) {
  if (kept_end_ == 0) scratch_directory_ = scratch_directory;
  kept_begin_ = std::min(kept_begin_, offset);
  kept_end_ = std::max(kept_end_, offset + size);
}

void LargeInput::read(uint64_t offset, std::span<std::byte> bytes) const {
  while (!bytes.empty()) {
    const ssize_t count = pread(copy_ >= 0 ? copy_ : original_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (count <= 0 || (copy_ < 0 && stamp() != first_stamp_))
      throw Error("{} has changed since the guest read it; leave an input of over {} MiB alone until the run ends",
                  path_, min_size >> 20);
    bytes = bytes.subspan(static_cast<size_t>(count));
    offset += static_cast<uint64_t>(count);
  }
}

void LargeInput::copy_aside() {
  if (std::exchange(has_changed_, true) || kept_end_ == 0) return;
  const auto failure = [this] {
    return Error("cannot keep a copy of {} in {}: {}; free some space or choose another --out", path_,
                 scratch_directory_.string(), std::generic_category().message(errno));
  };
  std::string name = scratch_directory_ / "input-XXXXXX";
  const int copy = mkstemp(name.data());
  if (copy < 0) throw failure();
  unlink(name.c_str());
  std::vector<std::byte> buffer(1 << 20);
  for (uint64_t offset = kept_begin_; offset < kept_end_;) {
    const std::span<std::byte> part = std::span(buffer).first(std::min<uint64_t>(buffer.size(), kept_end_ - offset));
    read(offset, part);
    const ssize_t written = pwrite(copy, part.data(), part.size(), static_cast<off_t>(offset));
    if (written < 0) throw failure();
    offset += static_cast<uint64_t>(written);
  }
  copy_ = copy;
}

}  // namespace tdsim::disk
