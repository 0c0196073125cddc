// Takes the tables of one warming duty through the run, from the previews alone. It needs no guest.
#pragma once

#include <deque>
#include <map>

#include "messages.hpp"
#include "tdsim/approach/roles.hpp"
#include "tdsim/cluster/communicator.hpp"

namespace tdsim::approach {

class DutyWarmer {
 public:
  DutyWarmer(const job::Params& params, const WarmingDuty& duty, cluster::Communicator& communicator);

  void take(cluster::Rank owner, Preview part) { waiting_[part.turn.number].emplace_back(owner, std::move(part)); }
  /// Replays one part of a preview, if the next has come.
  bool work();

 private:
  static constexpr size_t block_words = 8;
  /// A table as it was last sent to any rank, and for each block the number of the launch at which it last changed.
  struct Sent {
    core::TableWords words;
    std::vector<uint64_t> changed_at;
  };

  void restart();
  void take_tables(const Preview& part);
  void send_tables(cluster::Rank owner, size_t duty);
  core::StateDelta::Table change_since(uint64_t launch, const tables::Table& table, Sent& sent) const;

  const job::Params& params_;
  WarmingDuty duty_;
  cluster::Communicator& communicator_;
  tables::Tables tables_;
  logical::Warmer warmer_;
  core::State cold_ = core::State::of(tables_, {.branches = duty_.lanes > 1});
  std::optional<tables::Tables> later_;
  Packer packer_;
  logical::WarmingEvents events_;

  std::map<uint64_t, std::deque<std::pair<cluster::Rank, Preview>>> waiting_;  ///< By turn.
  uint64_t turn_ = 0;
  uint64_t launches_ = 0;
  std::vector<Sent> sent_;
  std::map<cluster::Rank, uint64_t> latest_launches_;
};

}  // namespace tdsim::approach
