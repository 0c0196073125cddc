#include "tdsim/journal/store.hpp"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <system_error>

#include "tdsim/disk/large_input.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::journal {
namespace {

constexpr size_t max_tail = size_t{8} << 20;
constexpr size_t max_references = 100'000;

Error disk_error(const std::filesystem::path& directory) {
  return Error("cannot keep the journal of the guest's input in {}: {}; free some space or choose another --out",
               directory.string(), std::generic_category().message(errno));
}

}  // namespace

Store::~Store() {
  if (file_ >= 0) close(file_);
}

void Store::append(std::span<const std::byte> bytes, const std::optional<guest::Origin>& origin) {
  if (origin && references_.size() < max_references) references_.emplace(size(), FileReference::of(bytes, *origin));
  if (origin && origin->input && extents_.size() < max_references) {
    origin->input->keep(origin->offset, bytes.size(), scratch_directory_);
    left_out_ += bytes.size();
    extents_[size()] = {origin->input, origin->offset, bytes.size(), left_out_};
    return;
  }
  if (tail_.size() + bytes.size() > max_tail) spill();
  tail_.insert(tail_.end(), bytes.begin(), bytes.end());
}

void Store::spill() {
  if (file_ < 0) {
    std::string name = scratch_directory_ / "journal-XXXXXX";
    file_ = mkstemp(name.data());
    if (file_ < 0) throw disk_error(scratch_directory_);
    unlink(name.c_str());
  }
  for (std::span<const std::byte> rest = tail_; !rest.empty();) {
    const ssize_t written = write(file_, rest.data(), rest.size());
    if (written < 0) throw disk_error(scratch_directory_);
    rest = rest.subspan(static_cast<size_t>(written));
  }
  spilled_ += tail_.size();
  tail_.clear();
}

void Store::read(uint64_t offset, std::span<std::byte> bytes) const {
  if (offset + bytes.size() > size()) {
    throw Error(
        "the guest asked more of the host than it did on its first run; this is a fault in tdsim, so report it");
  }
  for (auto next = extents_.upper_bound(offset); !bytes.empty(); next = extents_.upper_bound(offset)) {
    if (next == extents_.end()) return read_stored(offset - left_out_, bytes);
    const auto& [end, extent] = *next;
    const uint64_t begin = end - extent.size;
    const std::span<std::byte> part =
        bytes.first(std::min<uint64_t>(bytes.size(), (offset < begin ? begin : end) - offset));
    if (offset < begin) {
      read_stored(offset - (extent.left_out_so_far - extent.size), part);
    } else {
      extent.input->read(extent.offset + (offset - begin), part);
    }
    bytes = bytes.subspan(part.size());
    offset += part.size();
  }
}

void Store::read_stored(uint64_t offset, std::span<std::byte> bytes) const {
  while (offset < spilled_ && !bytes.empty()) {
    const ssize_t count = pread(file_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (count <= 0) throw disk_error(scratch_directory_);
    bytes = bytes.subspan(static_cast<size_t>(count));
    offset += static_cast<uint64_t>(count);
  }
  if (!bytes.empty()) std::copy_n(&tail_[offset - spilled_], bytes.size(), bytes.begin());
}

}  // namespace tdsim::journal
