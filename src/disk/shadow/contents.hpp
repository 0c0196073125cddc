// The bytes of files that have been changed in the shadow. Only the blocks that were written take room.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <span>
#include <vector>

#include "tdsim/disk/disk.hpp"

namespace tdsim::disk {

/// One file without a name, which holds the blocks of all.
class BlockStore {
 public:
  static constexpr int64_t block_size = 64 << 10;

  BlockStore(Disk& real, std::filesystem::path directory) : real_(real), directory_(std::move(directory)) {}
  BlockStore(const BlockStore&) = delete;
  BlockStore& operator=(const BlockStore&) = delete;
  ~BlockStore();

  /// Gives the offset of a block. Throws Error if the directory cannot be written.
  int64_t take();
  void give_back(int64_t block) { free_.push_back(block); }

  void read(int64_t offset, std::span<std::byte> bytes) const;
  void write(int64_t offset, std::span<const std::byte> bytes);
  Disk& real() const { return real_; }

 private:
  Disk& real_;
  std::filesystem::path directory_;
  Handle file_ = Handle::none;
  int64_t end_ = 0;
  std::vector<int64_t> free_;
};

/// Each transfer takes a real handle of the original file, if there is one.
class Contents {
 public:
  Contents(BlockStore& store, int64_t size) : store_(store), size_(size), original_size_(size) {}
  Contents(const Contents&) = delete;
  Contents& operator=(const Contents&) = delete;
  ~Contents() { resize(0); }

  int64_t size() const { return size_; }
  void resize(int64_t size);
  Reply read(Handle original, int64_t size, int64_t offset) const;
  void write(Handle original, std::span<const std::byte> data, int64_t offset);

 private:
  struct Block {
    int64_t place = 0;
    /// The store holds so many of its bytes, and the rest are zero.
    int64_t length = 0;
  };

  void read_original(Handle original, int64_t offset, std::span<std::byte> bytes) const;

  BlockStore& store_;
  int64_t size_;
  /// How much of the original has not been cut off.
  int64_t original_size_;
  std::map<int64_t, Block> blocks_;  ///< By their offset in the file.
};

}  // namespace tdsim::disk
