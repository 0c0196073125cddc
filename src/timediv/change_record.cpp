// A change lists the blocks of 32 words that differ. Each is a header, with the block's number and a bit for each word
// that differs, and then the new values of those.
#include "change_record.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "tdsim/support/bits.hpp"
#include "tdsim/support/vectorised.hpp"

namespace tdsim::timediv {
namespace {

constexpr size_t block_words = 32;

void apply_change(std::span<const uint64_t> change, std::span<uint64_t> words) {
  for (auto next = change.begin(); next != change.end();) {
    uint64_t* const block = &words[(*next >> block_words) * block_words];
    for (uint64_t differing = *next++ & low_bits(block_words); differing != 0; differing &= differing - 1)
      block[std::countr_zero(differing)] = *next++;
  }
}

/// Makes `words` equal to `target`, and writes the change at `next`. Returns its end.
[[TDSIM_VECTORISED]] uint64_t* take_change(uint64_t* __restrict words, const uint64_t* __restrict target, size_t size,
                                           uint64_t* __restrict next) {
  for (size_t begin = 0; begin < size; begin += block_words) {
    const size_t count = std::min(block_words, size - begin);
    uint64_t differing = 0;
    if (count == block_words) {
      for (size_t word = 0; word < block_words; ++word)
        differing |= uint64_t{words[begin + word] != target[begin + word]} << word;
    } else {
      differing = low_bits(static_cast<unsigned>(count));
    }
    if (differing == 0) continue;
    *next++ = begin / block_words << block_words | differing;
    for (; differing != 0; differing &= differing - 1) {
      const size_t word = begin + static_cast<size_t>(std::countr_zero(differing));
      *next++ = words[word] = target[word];
    }
  }
  return next;
}

}  // namespace

ChangeRecord::ChangeRecord(const tables::Table& table, Arena& arena)
    : arena_(arena),
      start_(arena.keep(table.state())),
      end_(arena.keep(table.state())),
      is_checked_(!table.user_code.empty()),
      now_(arena.keep(table.state())),
      before_(arena.keep(table.state())),
      change_(start_.size() + start_.size() / block_words + 1) {}

std::span<const uint64_t> ChangeRecord::follow(std::span<uint64_t> words, std::span<const uint64_t> target) {
  return {change_.data(), take_change(words.data(), target.data(), words.size(), change_.data())};
}

void ChangeRecord::append(tables::Port& port) {
  if (needs_history()) histories_.push_back({arena_.keep(port.history().words)});
  changes_.push_back(arena_.keep(follow(end_, port.table().state())));
}

void ChangeRecord::begin_pass(const core::TableWords& start, tables::Table& scratch) {
  scratch_ = &scratch;
  reached_ = 0;
  has_begun_ = differs_ = !std::ranges::equal(start, start_);
  if (!differs_) return;
  std::ranges::copy(start_, before_.begin());
  std::ranges::copy(start, start_.begin());
  std::ranges::copy(start, now_.begin());
}

/// A pass goes past a segment only if the two copies are equal, and so keeps only one up to date.
void ChangeRecord::go_to(size_t segment) {
  if (differs_) return;
  if (!std::exchange(has_begun_, true)) std::ranges::copy(start_, now_.begin());
  for (; reached_ < segment; ++reached_) apply_change(changes_[reached_], now_);
  std::ranges::copy(now_, before_.begin());
}

void ChangeRecord::prepare(size_t segment) {
  go_to(segment);
  std::ranges::copy(now_, scratch_->state().begin());
}

void ChangeRecord::force(size_t segment) {
  apply_change(changes_[segment], before_);
  end_segment_with(segment, before_);
}

void ChangeRecord::replace(size_t segment, tables::AccessHistory /*history*/) {
  apply_change(changes_[segment], before_);
  end_segment_with(segment, scratch_->state());
}

void ChangeRecord::end_segment_with(size_t segment, std::span<const uint64_t> words) {
  changes_[segment] = arena_.replace(changes_[segment], follow(now_, words));
  differs_ = !std::ranges::equal(now_, before_);
  if (++reached_ == changes_.size()) std::ranges::copy(now_, end_.begin());
}

}  // namespace tdsim::timediv
