#include "tdsim/baselines/baselines.hpp"

#include <array>

#include "predictors/hashed_perceptron.hpp"
#include "predictors/ittage.hpp"
#include "predictors/tage_sc_l.hpp"
#include "prefetchers/berti.hpp"
#include "prefetchers/best_offset.hpp"
#include "prefetchers/bingo.hpp"
#include "prefetchers/ipcp.hpp"
#include "prefetchers/spp.hpp"
#include "replacement/drrip.hpp"
#include "replacement/hawkeye.hpp"
#include "replacement/mockingjay.hpp"
#include "replacement/ship.hpp"
#include "tdsim/plugin/adapters.hpp"

namespace tdsim::baselines {

std::span<const plugin::binary::Entry> all() {
  using plugin::binary::entry_of;
  static constexpr std::array entries{
      entry_of<TageScL>("tage_sc_l"), entry_of<HashedPerceptron>("hashed_perceptron"),
      entry_of<Ittage>("ittage"),     entry_of<BestOffset>("best_offset"),
      entry_of<Spp>("spp"),           entry_of<Ipcp>("ipcp"),
      entry_of<Berti>("berti"),       entry_of<Bingo>("bingo"),
      entry_of<Drrip>("drrip"),       entry_of<Ship>("ship"),
      entry_of<Hawkeye>("hawkeye"),   entry_of<Mockingjay>("mockingjay"),
  };
  return entries;
}

}  // namespace tdsim::baselines
