#include "packer.hpp"

#include <zstd.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <span>
#include <utility>

#include "tdsim/support/bits.hpp"

namespace tdsim::trace {
namespace {

struct BlockHead {
  uint32_t records;
  Batch::Role role;
  uint8_t has_sizes;
  uint8_t has_times;
  uint8_t unused;
};

/// A record's byte is its kind, and above that how many bytes its distance takes. The two commonest take none.
constexpr unsigned code_shift = 3;
constexpr unsigned two_ahead = 9;
constexpr unsigned four_ahead = 10;
/// Distances are read and written eight bytes at a time.
constexpr size_t slack = sizeof(uint64_t);

struct alignas(32) Code {
  uint64_t mask = 0;
  uint64_t if_fetch = 0;  ///< All ones.
  uint64_t implied = 0;
  /// For a byte that is no record's, more than any block has.
  uint64_t length = largest_packed_block + 1;
};

constexpr uint64_t zigzag(uint64_t distance) { return distance << 1 ^ -(distance >> 63); }
constexpr uint64_t unzigzag(uint64_t value) { return value >> 1 ^ -(value & 1); }

constexpr auto codes = [] {
  std::array<Code, 256> all{};
  for (unsigned kind = 0; kind <= static_cast<unsigned>(Kind::invalidate); ++kind) {
    const uint64_t if_fetch = kind == static_cast<unsigned>(Kind::fetch) ? ~uint64_t{0} : 0;
    for (unsigned length = 0; length <= 8; ++length)
      all[length << code_shift | kind] = {low_bits(8 * length), if_fetch, 0, length};
    all[two_ahead << code_shift | kind] = {0, if_fetch, zigzag(2), 0};
    all[four_ahead << code_shift | kind] = {0, if_fetch, zigzag(4), 0};
  }
  return all;
}();

/// The latest address of data for each instruction.
class Sites {
 public:
  uint64_t& at(uint64_t pc) { return latest_[pc / 2 % latest_.size()]; }

 private:
  std::array<uint64_t, 1024> latest_{};
};

void put_varying(uint64_t value, char*& next) {
  for (; value > 0x7f; value >>= 7) *next++ = static_cast<char>(value | 0x80);
  *next++ = static_cast<char>(value);
}

/// It stops at the zeros of the slack.
uint64_t take_varying(const char*& next, const char* end) {
  uint64_t value = 0;
  for (unsigned shift = 0; next <= end && shift < 64; shift += 7) {
    const auto byte = static_cast<uint8_t>(*next++);
    value |= uint64_t{byte & 0x7fU} << shift;
    if (byte <= 0x7f) break;
  }
  return value;
}

/// Sets each of the values to what `convert` makes of the next number. Most come in long runs of one byte each.
template <class Value>
void take_each_varying(const char*& cursor, const char* end, std::span<Value> values, auto convert) {
  constexpr size_t run = 16;
  const char* next = cursor;
  while (!values.empty()) {
    std::array<uint8_t, run> bytes{};
    if (values.size() >= run && std::cmp_greater_equal(end - next, run)) {
      std::memcpy(bytes.data(), next, run);
      const auto words = std::bit_cast<std::array<uint64_t, 2>>(bytes);
      if (((words[0] | words[1]) & 0x8080'8080'8080'8080) == 0) {
        for (size_t index = 0; index < run; ++index) values[index] = convert(bytes[index]);
        values = values.subspan(run);
        next += run;
        continue;
      }
    }
    values.front() = convert(take_varying(next, end));
    values = values.subspan(1);
  }
  cursor = next;
}

/// Null if a byte is no record's, or the distances go past the end.
const char* take_addresses(std::string_view bytes, const char* end, Batch& batch) {
  std::ranges::transform(bytes, batch.kinds.begin(),
                         [](char byte) { return static_cast<Kind>(byte & ((1 << code_shift) - 1)); });
  constexpr size_t stride = 1024;
  struct Access {
    Address* address;
    uint64_t distance;
  };
  std::array<Access, stride + 1> accesses;
  Sites sites;
  uint64_t pc = 0;
  Address* address = batch.addresses.data();
  const char* const distances = bytes.end();
  const auto room = static_cast<uint64_t>(end - distances);
  uint64_t taken = 0;
  for (; !bytes.empty(); bytes.remove_prefix(std::min(stride, bytes.size()))) {
    // The host could not predict which are fetches. So all get the pc, and the others are listed and put right.
    Access* last = accesses.data();
    for (const char byte : bytes.substr(0, stride)) {
      const Code& code = codes[static_cast<uint8_t>(byte)];
      uint64_t word = 0;
      std::memcpy(&word, distances + taken, sizeof word);
      taken += code.length;
      if (taken > room) return nullptr;
      const uint64_t distance = unzigzag((word & code.mask) | code.implied);
      *last = {address, distance};
      last += code.if_fetch + 1;
      *address++ = Address(pc += distance & code.if_fetch);
    }
    for (const auto& [own, distance] : std::span(accesses.data(), last))
      *own = Address(sites.at(own->value()) += distance);
  }
  return distances + taken;
}

}  // namespace

Packer::Packer() : compressor_(ZSTD_createCCtx(), ZSTD_freeCCtx), decompressor_(ZSTD_createDCtx(), ZSTD_freeDCtx) {
  ZSTD_CCtx_setParameter(compressor_.get(), ZSTD_c_checksumFlag, 1);
}

std::string_view Packer::compress(std::string_view bytes) {
  packed_.resize(std::max(packed_.size(), ZSTD_compressBound(bytes.size())));
  const size_t size = ZSTD_compress2(compressor_.get(), packed_.data(), packed_.size(), bytes.data(), bytes.size());
  if (ZSTD_isError(size) != 0) throw std::bad_alloc();
  return {packed_.data(), size};
}

std::optional<std::string_view> Packer::decompress(std::string_view block) {
  const uint64_t size = ZSTD_getFrameContentSize(block.data(), block.size());
  if (size > largest_packed_block) return std::nullopt;
  plain_.resize(std::max(plain_.size(), size + slack));
  if (ZSTD_decompressDCtx(decompressor_.get(), plain_.data(), size, block.data(), block.size()) != size)
    return std::nullopt;
  return std::string_view(plain_.data(), size);
}

std::string_view Packer::pack(const Batch& batch) {
  constexpr size_t longest_record = 1 + 8 + 5 + 10;
  plain_.resize(std::max(plain_.size(), sizeof(BlockHead) + batch.size() * longest_record + slack));
  const BlockHead head{static_cast<uint32_t>(batch.size()), batch.role, !batch.sizes.empty(), !batch.times.empty()};
  std::memcpy(plain_.data(), &head, sizeof head);
  char* const bytes = &plain_[sizeof head];
  char* next = bytes + batch.size();
  Sites sites;
  uint64_t pc = 0;
  for (size_t index = 0; index < batch.size(); ++index) {
    const Kind kind = batch.kinds[index];
    const uint64_t address = batch.addresses[index].value();
    const uint64_t distance = address - std::exchange(kind == Kind::fetch ? pc : sites.at(pc), address);
    const uint64_t word = zigzag(distance);
    const uint64_t code =
        choose(distance == 2, two_ahead, choose(distance == 4, four_ahead, (std::bit_width(word) + 7) / 8));
    bytes[index] = static_cast<char>(code << code_shift | static_cast<unsigned>(kind));
    std::memcpy(next, &word, sizeof word);
    next += choose(code > sizeof word, 0, code);
  }
  for (const uint32_t size : batch.sizes) put_varying(size, next);
  for (Cycle last; const Cycle time : batch.times) put_varying(time - std::exchange(last, time), next);
  return compress({plain_.data(), next});
}

bool Packer::unpack(std::string_view block, Batch& batch) {
  const std::optional<std::string_view> plain = decompress(block);
  BlockHead head{};
  if (!plain || plain->size() < sizeof head) return false;
  std::memcpy(&head, plain->data(), sizeof head);
  if (head.records > std::min(2 * Batch::usual_size, plain->size() - sizeof head) ||
      head.role > Batch::Role::end_of_sub_trace)
    return false;
  batch.role = head.role;
  batch.kinds.resize(head.records);
  batch.addresses.resize(head.records);
  batch.sizes.resize(head.has_sizes != 0 ? head.records : 0);
  batch.times.resize(head.has_times != 0 ? head.records : 0);
  const char* next = take_addresses(plain->substr(sizeof head, head.records), plain->end(), batch);
  if (next == nullptr) return false;
  take_each_varying(next, plain->end(), std::span(batch.sizes),
                    [](uint64_t size) { return static_cast<uint32_t>(std::min<uint64_t>(size, largest_access)); });
  take_each_varying(next, plain->end(), std::span(batch.times),
                    [last = Cycle()](uint64_t gap) mutable { return last += gap; });
  return next == plain->end();
}

}  // namespace tdsim::trace
