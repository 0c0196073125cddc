// A file of compressed blocks, in which nothing is stored twice. A page that has changed is stored as its difference.
//
// A block is a frame: the id of its base, or 0, and then a zstd frame of its bytes, XORed with those of the base.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include "tdsim/disk/frames.hpp"

struct ZSTD_CCtx_s;
struct ZSTD_DCtx_s;

namespace tdsim::checkpoint {

/// Its offset in the file.
enum class BlockId : uint64_t { zeros = 0 };

class BlockWriter {
 public:
  /// What is kept in memory of the latest version of something.
  class Lineage {
    friend BlockWriter;
    BlockId id_ = BlockId::zeros;
    uint64_t depth_ = 0;
    std::string copy_;  ///< Only once it has changed, so that what never does takes no memory.

   public:
    BlockId id() const { return id_; }
  };

  explicit BlockWriter(disk::FrameFile file);

  BlockId put(std::string_view bytes);
  /// Of one size each time. Tells whether it differs from the latest.
  bool put(std::string_view bytes, Lineage& lineage);
  const disk::FrameFile& file() const { return file_; }

 private:
  struct Known {
    BlockId id;
    uint64_t depth;
  };
  BlockId append(BlockId base, std::string_view bytes);

  disk::FrameFile file_;
  std::shared_ptr<ZSTD_CCtx_s> compressor_;
  std::map<std::pair<uint64_t, uint64_t>, Known> known_;  ///< By a hash of 128 bits.
  std::string frame_;
};

class BlockReader {
 public:
  explicit BlockReader(disk::FrameFile file);

  /// Throws Damage.
  std::string get(BlockId id) const;
  const disk::FrameFile& file() const { return file_; }

 private:
  disk::FrameFile file_;
  std::shared_ptr<ZSTD_DCtx_s> decompressor_;
};

}  // namespace tdsim::checkpoint
