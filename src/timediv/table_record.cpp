#include "tdsim/timediv/table_record.hpp"

#include <algorithm>

#include "tdsim/tables/plugin_instance.hpp"

namespace tdsim::timediv {
namespace {

/// Snapshots of a large table are further apart, so that they cost a byte for about this many instructions.
constexpr size_t instructions_per_snapshot_byte = 4;
constexpr size_t min_epoch_length = 8;

}  // namespace

TableRecord::TableRecord(const tables::Table& table, Arena& arena, uint64_t segment_length)
    : arena_(arena),
      epoch_length_(
          std::max(min_epoch_length, table.state().size_bytes() * instructions_per_snapshot_byte / segment_length)),
      epochs_{{arena.keep(table.state())}} {}

void TableRecord::append(tables::Port& port) {
  histories_.push_back({arena_.keep(port.history().words)});
  if (histories_.size() % epoch_length_ == 0) epochs_.push_back({arena_.keep(port.table().state())});
}

void TableRecord::close(const tables::Table& table) {
  if (histories_.size() % epoch_length_ != 0) epochs_.push_back({arena_.keep(table.state())});
}

void TableRecord::begin_pass(const core::TableWords& start, tables::Table& scratch) {
  scratch_ = &scratch;
  undo_.begin(*scratch_);
  take_differences(start.data(), epochs_.front().start);
  enter(0);
}

bool TableRecord::verify(size_t segment, machine::Counters* counters) {
  if (!is_replaying_) return true;
  if (counters == nullptr && scratch_->plugin && scratch_->plugin->has_counters()) return false;
  undo_.save(histories_[segment]);
  const bool is_same = histories_[segment].all_of([&](tables::Request request, tables::Response& recorded) {
    const tables::Response response = scratch_->ask(request);
    if (response == recorded) [[likely]]
      return true;
    const auto stat_bit = std::ranges::find_if(scratch_->stat_bits, [&](const tables::StatBit& one) {
      return one.bit == (response ^ recorded) && (response & one.context_mask) == one.context;
    });
    if (stat_bit == scratch_->stat_bits.end() || counters == nullptr) return false;
    uint64_t& count = (*counters)[stat_bit->counter];
    response > recorded ? ++count : --count;
    recorded = response;
    return true;
  });
  if (is_same && counters != nullptr) take_counts(*counters);
  return is_same;
}

void TableRecord::take_counts(machine::Counters& counters) {
  if (!scratch_->plugin) return;
  scratch_->plugin->copy_counts_to(counters);
  scratch_->plugin->clear_counts();
}

void TableRecord::force(size_t segment) {
  undo_.undo();
  replay(segment);
}

void TableRecord::prepare(size_t segment) {
  if (is_replaying_) return undo_.undo();
  std::ranges::copy(epochs_[segment / epoch_length_].start, scratch_->state().begin());
  for (size_t earlier = segment - segment % epoch_length_; earlier < segment; ++earlier) replay(earlier);
  is_replaying_ = true;
}

void TableRecord::replace(size_t segment, tables::AccessHistory history) {
  histories_[segment] = {arena_.replace(histories_[segment].words, history.words)};
  if (std::vector<bool>& touched = epochs_[segment / epoch_length_].touched_sets; !touched.empty())
    note_sets(history, touched);
  is_replaying_ = true;
}

/// At the end of an epoch, brings the next snapshot up to date. An epoch that was skipped touched none of the sets that
/// differ, so those pass through it unchanged.
void TableRecord::leave(size_t segment) {
  undo_.begin(*scratch_);
  if ((segment + 1) % epoch_length_ != 0 && segment + 1 != histories_.size()) return;
  const size_t epoch = segment / epoch_length_;
  const std::span<uint64_t> next = epochs_[epoch + 1].start;
  if (is_replaying_) {
    take_differences(scratch_->state().data(), next);
  } else {
    const size_t width = scratch_->words_per_set();
    for (const size_t set : differences_) {
      std::copy_n(&epochs_[epoch].start[set * width], set < scratch_->sets() ? width : next.size() - set * width,
                  &next[set * width]);
    }
  }
  enter(epoch + 1);
}

void TableRecord::enter(size_t epoch) {
  is_replaying_ = touches_differences(epoch);
  if (is_replaying_) std::ranges::copy(epochs_[epoch].start, scratch_->state().begin());
}

/// Makes the snapshot equal to the words, and notes in which sets it was not.
void TableRecord::take_differences(const uint64_t* words, std::span<uint64_t> snapshot) {
  differences_.clear();
  const size_t width = scratch_->words_per_set();
  for (size_t index = 0; index < snapshot.size(); ++index) {
    if (snapshot[index] == words[index]) [[likely]]
      continue;
    snapshot[index] = words[index];
    const size_t set = std::min(index / width, scratch_->sets());
    if (differences_.empty() || differences_.back() != set) differences_.push_back(set);
  }
}

bool TableRecord::touches_differences(size_t epoch) {
  if (differences_.empty()) return false;
  std::vector<bool>& touched = epochs_[epoch].touched_sets;
  if (touched.empty()) {
    touched.resize(scratch_->sets() + 1);
    const size_t end = std::min((epoch + 1) * epoch_length_, histories_.size());
    for (size_t segment = epoch * epoch_length_; segment < end; ++segment) note_sets(histories_[segment], touched);
  }
  return std::ranges::any_of(differences_, [&](size_t set) { return touched[set]; });
}

void TableRecord::note_sets(tables::AccessHistory history, std::vector<bool>& touched) const {
  if (!history.words.empty()) touched.back() = true;
  history.all_of([&](tables::Request request, tables::Response /*response*/) {
    touched[scratch_->set_of(request)] = true;
    return true;
  });
}

void TableRecord::replay(size_t segment) {
  histories_[segment].all_of([this](tables::Request request, tables::Response /*response*/) {
    scratch_->ask(request);
    return true;
  });
  if (scratch_->plugin) scratch_->plugin->clear_counts();
}

}  // namespace tdsim::timediv
