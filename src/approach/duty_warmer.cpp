#include "duty_warmer.hpp"

#include <algorithm>
#include <utility>

#include "tdsim/logical/composition.hpp"

namespace tdsim::approach {

DutyWarmer::DutyWarmer(const job::Params& params, const WarmingDuty& duty, cluster::Communicator& communicator)
    : params_(params),
      duty_(duty),
      communicator_(communicator),
      tables_(params.machine),
      warmer_(tables_, duty.groups),
      sent_(tables_.all().size()) {}

bool DutyWarmer::work() {
  const auto found = waiting_.find(turn_);
  if (found == waiting_.end() || found->second.empty()) return false;
  const cluster::TimeAccount::Scope scope(communicator_.time(), cluster::Activity::logical);
  auto [owner, part] = std::move(found->second.front());
  found->second.pop_front();
  if (part.is_first) {
    warmer_.forget_latest_fetch();  // A run that is resumed here would not know it.
    if (part.turn.starts_cold) restart();
    if (part.turn.gives_tables) send_tables(owner, part.turn.duty);
  }
  if (const size_t bytes = part.events.bytes(); bytes != 0) {
    communicator_.send(owner, PreviewTaken{part.turn.duty, bytes});
    packer_.unpack(std::move(part.events), events_);
    warmer_.replay(events_, duty_.predictors);
  }
  if (part.tables) take_tables(part);
  if (part.is_last) {
    packer_.reset();
    waiting_.erase(turn_++);
  }
  return true;
}

void DutyWarmer::restart() {
  cold_.copy_tables_to(tables_);
  warmer_.history() = 0;
}

void DutyWarmer::take_tables(const Preview& part) {
  if (part.has_whole_tables) {
    part.tables->whole().copy_tables_to(tables_);
    warmer_.history() = part.history;
    return;
  }
  if (!later_) later_.emplace(params_.machine);
  part.tables->whole().copy_tables_to(*later_);
  logical::compose_first_level(tables_, *later_);
  if (part.has_lower_levels) logical::compose_lower_levels(tables_, *later_);
}

void DutyWarmer::send_tables(cluster::Rank owner, size_t duty) {
  tables_.clear_plugin_counts();
  const uint64_t previous = std::exchange(latest_launches_[owner], ++launches_);
  WarmedTables warmed{.duty = duty, .history = warmer_.history()};
  const std::vector<tables::Table*> all = tables_.all();
  warmed.change.tables.resize(all.size());
  for (size_t table = 0; table < all.size(); ++table) {
    if (duty_.has(tables_, *all[table]))
      warmed.change.tables[table] = change_since(previous, *all[table], sent_[table]);
  }
  communicator_.send(owner, warmed);
}

/// One copy of the table serves for all owners, whichever launch each had last.
core::StateDelta::Table DutyWarmer::change_since(uint64_t launch, const tables::Table& table, Sent& sent) const {
  const std::span<const uint64_t> words = table.state();
  sent.words.resize(words.size());
  sent.changed_at.resize(align_up(words.size(), block_words) / block_words);
  core::StateDelta::Table change{words.size()};
  size_t run = 0;
  bool is_in_run = false;
  for (size_t begin = 0; begin < words.size(); begin += block_words) {
    const std::span<const uint64_t> block = words.subspan(begin, std::min(block_words, words.size() - begin));
    uint64_t& changed_at = sent.changed_at[begin / block_words];
    if (!std::equal(block.begin(), block.end(), &sent.words[begin])) {
      std::ranges::copy(block, &sent.words[begin]);
      changed_at = launches_;
    }
    if (!std::exchange(is_in_run, changed_at > launch) && is_in_run) {
      run = change.runs.size();
      change.runs.insert(change.runs.end(), {begin, 0});
    }
    if (!is_in_run) continue;
    change.runs.insert(change.runs.end(), block.begin(), block.end());
    change.runs[run + 1] += block.size();
  }
  return change;
}

}  // namespace tdsim::approach
