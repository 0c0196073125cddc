#include "table_record.hpp"

#include <algorithm>

namespace tdsim::timediv {
namespace {

/// Snapshots of a large table are further apart, so that they cost about this much for each segment.
constexpr size_t snapshot_bytes_per_segment = 512;
constexpr size_t shortest_chapter = 8;
/// Before a segment is replayed, a table up to this size is saved whole, and a larger one set by set.
constexpr size_t small_table_bytes = 64 << 10;

}  // namespace

TableRecord::TableRecord(const tables::Table& table, Arena& arena)
    : arena_(arena),
      chapter_length_(std::max(shortest_chapter, table.state().size_bytes() / snapshot_bytes_per_segment)),
      chapters_{{arena.keep(table.state())}} {}

void TableRecord::append(tables::Port& port) {
  histories_.push_back({arena_.keep(port.history().words)});
  if (histories_.size() % chapter_length_ == 0) chapters_.push_back({arena_.keep(port.table().state())});
}

void TableRecord::close(const tables::Table& table) {
  if (histories_.size() % chapter_length_ != 0) chapters_.push_back({arena_.keep(table.state())});
}

void TableRecord::begin_pass(const TableWords& start, tables::Table& scratch) {
  scratch_ = &scratch;
  saved_sets_.clear();
  take_differences(start.data(), chapters_.front().start);
  enter(0);
}

bool TableRecord::confirms(size_t segment, machine::Counters* counters) {
  if (!is_replaying_) return true;
  save_sets(histories_[segment]);
  return histories_[segment].all_of([&](tables::Question question, tables::Answer& recorded) {
    const tables::Answer answer = scratch_->ask(question);
    if (answer == recorded) [[likely]]
      return true;
    const auto aside = std::ranges::find(scratch_->asides, answer ^ recorded, &tables::Aside::bit);
    if (aside == scratch_->asides.end() || counters == nullptr) return false;
    uint64_t& count = (*counters)[aside->counter];
    answer > recorded ? ++count : --count;
    recorded = answer;
    return true;
  });
}

void TableRecord::prepare(size_t segment) {
  if (is_replaying_) return restore_sets();
  std::ranges::copy(chapters_[segment / chapter_length_].start, scratch_->state().begin());
  for (size_t earlier = segment - segment % chapter_length_; earlier < segment; ++earlier) replay(earlier);
  is_replaying_ = true;
}

void TableRecord::replace(size_t segment, tables::History history) {
  histories_[segment] = {arena_.keep(history.words)};
  if (std::vector<bool>& touched = chapters_[segment / chapter_length_].touched_sets; !touched.empty())
    note_sets(history, touched);
  is_replaying_ = true;
}

void TableRecord::leave(size_t segment) {
  saved_sets_.clear();
  if ((segment + 1) % chapter_length_ != 0 && segment + 1 != histories_.size()) return;
  const size_t chapter = segment / chapter_length_;
  const std::span<uint64_t> next = chapters_[chapter + 1].start;
  if (is_replaying_) {
    take_differences(scratch_->state().data(), next);
  } else {
    const size_t width = scratch_->words_per_set();
    for (const size_t set : differences_)
      std::copy_n(&chapters_[chapter].start[set * width], width, &next[set * width]);
  }
  enter(chapter + 1);
}

void TableRecord::enter(size_t chapter) {
  is_replaying_ = touches_differences(chapter);
  if (is_replaying_) std::ranges::copy(chapters_[chapter].start, scratch_->state().begin());
}

/// Makes the snapshot equal to the words, and notes in which sets it was not.
void TableRecord::take_differences(const uint64_t* words, std::span<uint64_t> snapshot) {
  differences_.clear();
  const size_t width = scratch_->words_per_set();
  for (size_t index = 0; index < snapshot.size(); ++index) {
    if (snapshot[index] == words[index]) [[likely]]
      continue;
    snapshot[index] = words[index];
    if (differences_.empty() || differences_.back() != index / width) differences_.push_back(index / width);
  }
}

bool TableRecord::touches_differences(size_t chapter) {
  if (differences_.empty()) return false;
  std::vector<bool>& touched = chapters_[chapter].touched_sets;
  if (touched.empty()) {
    touched.resize(scratch_->sets());
    const size_t end = std::min((chapter + 1) * chapter_length_, histories_.size());
    for (size_t segment = chapter * chapter_length_; segment < end; ++segment) note_sets(histories_[segment], touched);
  }
  return std::ranges::any_of(differences_, [&](size_t set) { return touched[set]; });
}

void TableRecord::note_sets(tables::History history, std::vector<bool>& touched) const {
  history.all_of([&](tables::Question question, tables::Answer /*answer*/) {
    touched[scratch_->set_of(question)] = true;
    return true;
  });
}

bool TableRecord::is_small() const { return scratch_->state().size_bytes() <= small_table_bytes; }

void TableRecord::save_sets(tables::History history) {
  const size_t width = is_small() ? scratch_->state().size() : scratch_->words_per_set();
  saved_words_.clear();
  history.all_of([&](tables::Question question, tables::Answer /*answer*/) {
    const size_t set = is_small() ? 0 : scratch_->set_of(question);
    if (saved_sets_.empty() || saved_sets_.back() != set) {
      saved_sets_.push_back(set);
      const std::span<const uint64_t> words = scratch_->state().subspan(set * width, width);
      saved_words_.insert(saved_words_.end(), words.begin(), words.end());
    }
    return !is_small();
  });
}

void TableRecord::restore_sets() {
  for (size_t place = 0; place < saved_sets_.size(); ++place) {
    const size_t width = saved_words_.size() / saved_sets_.size();
    std::copy_n(saved_words_.data() + place * width, width, scratch_->state().data() + saved_sets_[place] * width);
  }
}

void TableRecord::replay(size_t segment) {
  histories_[segment].all_of([this](tables::Question question, tables::Answer /*answer*/) {
    scratch_->ask(question);
    return true;
  });
}

}  // namespace tdsim::timediv
