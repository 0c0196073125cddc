#include "packing.hpp"

#include <cstring>
#include <utility>

namespace tdsim::approach {
namespace {

using logical::WarmingEvents;

constexpr std::array memory_batches{&WarmingEvents::accesses, &WarmingEvents::misses, &WarmingEvents::l2_requests};
constexpr std::array branch_batches{&WarmingEvents::executed_branches, &WarmingEvents::outcomes, &WarmingEvents::calls,
                                    &WarmingEvents::transfers};
/// An index with this bit is followed by the word, which takes that place in the table.
constexpr uint16_t is_new = 1 << 15;
constexpr size_t codes_per_word = sizeof(uint64_t) / sizeof(uint16_t);

}  // namespace

size_t PackedEvents::bytes() const {
  size_t sum = 0;
  for (const std::vector<uint64_t>& words : memory) sum += std::span(words).size_bytes();
  for (const std::vector<uint16_t>& codes : branches) sum += std::span(codes).size_bytes();
  return sum;
}

PackedEvents Packer::pack(WarmingEvents& events) {
  PackedEvents packed;
  for (size_t batch = 0; batch < memory_batches.size(); ++batch) {
    packed.memory[batch] = events.*memory_batches[batch];
    (events.*memory_batches[batch]).clear();
  }
  uint64_t* const known = known_.data();
  for (size_t batch = 0; batch < branch_batches.size(); ++batch) {
    std::vector<uint64_t>& words = events.*branch_batches[batch];
    scratch_.resize(std::max(scratch_.size(), words.size() * (1 + codes_per_word)));
    uint16_t* next = scratch_.data();
    for (const uint64_t word : words) {
      const auto index = static_cast<uint16_t>(word * 0x9e3779b97f4a7c15 >> (64 - index_bits));
      *next++ = index;
      if (known[index] == word) [[likely]]
        continue;
      next[-1] |= is_new;
      std::memcpy(std::exchange(next, next + codes_per_word), &(known[index] = word), sizeof word);
    }
    packed.branches[batch].assign(scratch_.data(), next);
    words.clear();
  }
  return packed;
}

void Packer::unpack(PackedEvents packed, WarmingEvents& events) {
  for (size_t batch = 0; batch < memory_batches.size(); ++batch)
    events.*memory_batches[batch] = std::move(packed.memory[batch]);
  uint64_t* const known = known_.data();
  for (size_t batch = 0; batch < branch_batches.size(); ++batch) {
    const std::vector<uint16_t>& codes = packed.branches[batch];
    std::vector<uint64_t>& words = events.*branch_batches[batch];
    words.resize(codes.size());
    uint64_t* word = words.data();
    for (const uint16_t *next = codes.data(), *end = next + codes.size(); next != end;) {
      const uint16_t code = *next++;
      if (code >= is_new) [[unlikely]]
        std::memcpy(&known[code - is_new], std::exchange(next, next + codes_per_word), sizeof *known);
      *word++ = known[code % is_new];
    }
    words.resize(static_cast<size_t>(word - words.data()));
  }
}

}  // namespace tdsim::approach
