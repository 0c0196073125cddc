// A large file that the guest has read, kept open so that the journal need not hold a copy of it.
#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <tuple>

namespace tdsim::disk {

class LargeInput {
 public:
  /// A smaller file is cheap to copy, and the copy is safe from whatever other programs do to the file.
  static constexpr int64_t min_size = 128 << 20;

  /// Takes over the descriptor.
  LargeInput(int descriptor, std::string path);
  LargeInput(const LargeInput&) = delete;
  LargeInput& operator=(const LargeInput&) = delete;
  ~LargeInput();

  /// Promises that `read` will give these bytes as they are now. A copy goes into the directory if one is needed.
  void keep(uint64_t offset, uint64_t size, const std::filesystem::path& scratch_directory);
  /// Throws Error if another program has changed the file.
  void read(uint64_t offset, std::span<std::byte> bytes) const;

  /// Call before the guest changes the file. Nothing more can be kept after that.
  void copy_aside();
  bool can_keep() const { return !has_changed_; }

 private:
  /// The size, and the time of the latest change.
  using Stamp = std::tuple<int64_t, int64_t, int64_t>;
  Stamp stamp() const;

  int original_;
  int copy_ = -1;
  std::string path_;
  Stamp first_stamp_ = stamp();
  std::filesystem::path scratch_directory_;
  uint64_t kept_begin_ = ~uint64_t{0};
  uint64_t kept_end_ = 0;
  bool has_changed_ = false;
};

}  // namespace tdsim::disk
