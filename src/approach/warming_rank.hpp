// Takes some of the tables through the whole run, from the previews alone. It needs no guest.
#pragma once

#include <deque>
#include <map>

#include "messages.hpp"
#include "tdsim/approach/roles.hpp"
#include "tdsim/cluster/communicator.hpp"

namespace tdsim::approach {

class WarmingRank {
 public:
  WarmingRank(const job::Params& params, const WarmingDuty& duty, cluster::Communicator& communicator);

  /// Takes one part of a preview, if the next has come.
  bool work();

 private:
  static constexpr size_t block_words = 8;
  /// A table as it was last sent to any rank, and for each block the number of the launch at which it last changed.
  struct Sent {
    core::TableWords words;
    std::vector<uint64_t> changed_at;
  };

  void take_tables(const Preview& part);
  void send_tables(cluster::Rank owner);
  core::StateDelta::Table change_since(uint64_t launch, const tables::Table& table, Sent& sent) const;

  const job::Params& params_;
  WarmingDuty duty_;
  cluster::Communicator& communicator_;
  tables::Tables tables_;
  logical::Warmer warmer_;
  std::optional<tables::Tables> later_;
  Packer packer_;
  logical::WarmingEvents events_;

  std::map<uint64_t, std::deque<std::pair<cluster::Rank, Preview>>> waiting_;  ///< By piece.
  uint64_t piece_ = 0;
  uint64_t launches_ = 0;
  std::vector<Sent> sent_;
  std::map<cluster::Rank, uint64_t> latest_launches_;
  cluster::Subscriptions subscriptions_{communicator_};
};

}  // namespace tdsim::approach
