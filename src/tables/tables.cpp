#include "tdsim/tables/tables.hpp"

#include <algorithm>
#include <string_view>

#include "predictors/bimodal.hpp"
#include "predictors/gshare.hpp"
#include "replacement/fifo.hpp"
#include "replacement/hashed_random.hpp"
#include "replacement/lru.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::tables {
namespace {

template <class Product, class Settings>
struct Maker {
  std::string_view name;
  std::unique_ptr<Product> (*make)(const Settings&);
};

template <class Replacement>
constexpr Maker<CacheTable, CacheShape> replacement(std::string_view name) {
  return {name, [](const CacheShape& shape) -> std::unique_ptr<CacheTable> {
            switch (shape.ways) {
              case 1: return std::make_unique<Cache<Replacement, 1>>(shape);
              case 2: return std::make_unique<Cache<Replacement, 2>>(shape);
              case 4: return std::make_unique<Cache<Replacement, 4>>(shape);
              case 8: return std::make_unique<Cache<Replacement, 8>>(shape);
              default: return std::make_unique<Cache<Replacement>>(shape);
            }
          }};
}

template <class Predictor>
constexpr Maker<DirectionTable, machine::Predictor> predictor(std::string_view name) {
  return {name, [](const machine::Predictor& settings) -> std::unique_ptr<DirectionTable> {
            return std::make_unique<Direction<Predictor>>(Predictor(settings));
          }};
}

constexpr std::array replacements{
    replacement<Lru>("lru"),
    replacement<Fifo>("fifo"),
    replacement<HashedRandom>("random"),
};

constexpr std::array predictors{
    predictor<Bimodal>("bimodal"),
    predictor<Gshare>("gshare"),
};

auto make(const auto& makers, const std::string& name, const auto& settings) {
  const auto maker = std::ranges::find_if(makers, [&](const auto& candidate) { return candidate.name == name; });
  if (maker == makers.end()) throw Error("there is no policy '{}'; `tdsim machine` lists them all", name);
  return maker->make(settings);
}

std::unique_ptr<CacheTable> make_cache(const machine::Cache& cache, bool has_next_level) {
  return make(replacements, cache.replacement, CacheShape(cache, has_next_level));
}

}  // namespace

machine::Catalog catalog() {
  machine::Catalog names;
  for (const auto& maker : predictors) names.predictors.emplace_back(maker.name);
  for (const auto& maker : replacements) names.replacements.emplace_back(maker.name);
  return names;
}

Tables::Tables(const machine::Machine& machine)
    : l1i(make_cache(machine.l1i, true)),
      l1d(make_cache(machine.l1d, true)),
      l2(make_cache(machine.l2, false)),
      itlb(make_cache(machine.itlb.as_cache(), false)),
      dtlb(make_cache(machine.dtlb.as_cache(), false)),
      direction(make(predictors, machine.predictor.kind, machine.predictor)),
      targets(machine.btb),
      returns(machine.predictor.return_stack) {
  l2->aside = Aside{CacheAnswer::evicted_dirty, "l2.writebacks"};  // Writing back to memory takes no time.
}

}  // namespace tdsim::tables
