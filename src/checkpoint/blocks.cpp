#include "blocks.hpp"

#include <xxhash.h>
#include <zstd.h>

#include <algorithm>
#include <cstring>
#include <functional>

namespace tdsim::checkpoint {
namespace {

/// Reading a block takes up to so many others.
constexpr uint64_t longest_lineage = 32;
constexpr uint64_t largest_block = uint64_t{4} << 30;

void mix_in(std::string& bytes, std::string_view other) {
  std::ranges::transform(bytes, other, bytes.begin(),
                         [](char own, char theirs) { return static_cast<char>(own ^ theirs); });
}

}  // namespace

BlockWriter::BlockWriter(disk::FrameFile file)
    : file_(std::move(file)), compressor_(ZSTD_createCCtx(), ZSTD_freeCCtx) {}

BlockId BlockWriter::put(std::string_view bytes) { return append(BlockId::zeros, bytes); }

bool BlockWriter::put(std::string_view bytes, Lineage& lineage) {
  if (bytes == lineage.copy_) return false;
  Known block{BlockId::zeros, 0};
  if (bytes.find_first_not_of('\0') != std::string_view::npos) {
    const XXH128_hash_t hash = XXH3_128bits(bytes.data(), bytes.size());
    const auto [place, is_new] = known_.try_emplace({hash.low64, hash.high64});
    const bool has_base = !lineage.copy_.empty() && lineage.id_ != BlockId::zeros && lineage.depth_ < longest_lineage;
    if (is_new && has_base) mix_in(lineage.copy_, bytes);
    if (is_new)
      place->second = has_base ? Known{append(lineage.id_, lineage.copy_), lineage.depth_ + 1} : Known{put(bytes), 0};
    block = place->second;
  }
  if (block.id == lineage.id_) return false;
  if (lineage.id_ != BlockId::zeros || !lineage.copy_.empty()) lineage.copy_ = bytes;
  lineage.id_ = block.id;
  lineage.depth_ = block.depth;
  return true;
}

BlockId BlockWriter::append(BlockId base, std::string_view bytes) {
  constexpr int level = 1;
  frame_.resize(sizeof base + ZSTD_compressBound(bytes.size()));
  std::memcpy(frame_.data(), &base, sizeof base);
  const size_t size = ZSTD_compressCCtx(compressor_.get(), &frame_[sizeof base], frame_.size() - sizeof base,
                                        bytes.data(), bytes.size(), level);
  if (ZSTD_isError(size) != 0) throw std::bad_alloc();
  const BlockId id{file_.size()};
  file_.append(std::string_view(frame_).substr(0, sizeof base + size));
  return id;
}

BlockReader::BlockReader(disk::FrameFile file)
    : file_(std::move(file)), decompressor_(ZSTD_createDCtx(), ZSTD_freeDCtx) {}

std::string BlockReader::get(BlockId id) const {
  std::string whole;
  while (id != BlockId::zeros) {
    const auto damage = [&, at = id] {
      return disk::Damage("{} is damaged at byte {}", file_.path().string(), static_cast<uint64_t>(at));
    };
    auto offset = static_cast<uint64_t>(id);
    const std::optional<std::string> frame = offset < file_.size() ? file_.read(offset) : std::nullopt;
    BlockId base{};
    if (!frame || frame->size() < sizeof base) throw damage();
    std::memcpy(&base, frame->data(), sizeof base);
    const std::string_view packed = std::string_view(*frame).substr(sizeof base);
    const uint64_t size = ZSTD_getFrameContentSize(packed.data(), packed.size());
    if (base >= id || size > largest_block || (!whole.empty() && size != whole.size())) throw damage();
    std::string bytes(size, '\0');
    if (ZSTD_decompressDCtx(decompressor_.get(), bytes.data(), size, packed.data(), packed.size()) != size)
      throw damage();
    mix_in(bytes, whole);
    whole = std::move(bytes);
    id = base;
  }
  return whole;
}

}  // namespace tdsim::checkpoint
