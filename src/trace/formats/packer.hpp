// A batch as a block of bytes that needs no other.
//
// A block is a zstd frame with a checksum. It holds a head, a byte for each record, and then the bytes of their
// distances, their sizes and their times. A fetch's distance is from the last fetch. Any other's is from the last
// access of the same instruction, so that a loop's bytes repeat.
#pragma once

#include <memory>
#include <optional>

#include "tdsim/trace/batch.hpp"

struct ZSTD_CCtx_s;
struct ZSTD_DCtx_s;

namespace tdsim::trace {

inline constexpr size_t largest_packed_block = 256 << 20;

class Packer {
 public:
  Packer();

  // What these give lasts until the next call.
  std::string_view compress(std::string_view bytes);
  std::optional<std::string_view> decompress(std::string_view block);
  std::string_view pack(const Batch& batch);

  /// False if it is damaged.
  bool unpack(std::string_view block, Batch& batch);

 private:
  std::shared_ptr<ZSTD_CCtx_s> compressor_;
  std::shared_ptr<ZSTD_DCtx_s> decompressor_;
  std::string plain_;
  std::string packed_;
};

}  // namespace tdsim::trace
