// The predictors, replacement policies and prefetchers that are compiled into their tables, for speed. Any new one is
// better written as a plug-in.
#include "catalog.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <limits>
#include <string_view>

#include "all_policies.hpp"  // Each header in predictors/, prefetchers/ and replacement/.
#include "plugins/registry.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/tables/extension.hpp"

namespace tdsim::tables {
namespace {

template <class Product, class Settings>
struct Maker {
  std::string_view name;
  std::unique_ptr<Product> (*make)(const Settings&);
};

template <class Predictor>
constexpr Maker<DirectionTable, machine::Predictor> predictor(std::string_view name) {
  return {name, make_direction_with<Predictor>};
}

template <class Replacement>
constexpr Maker<CacheTable, CacheShape> replacement(std::string_view name) {
  return {name, [](const CacheShape& shape) -> std::unique_ptr<CacheTable> {
            // The common associativities are compile-time constants, so that loops over the ways unroll.
            switch (std::has_single_bit(shape.sets) ? shape.ways : 0) {
              case 1: return std::make_unique<SetAssociativeCache<Replacement, 1>>(shape);
              case 2: return std::make_unique<SetAssociativeCache<Replacement, 2>>(shape);
              case 4: return std::make_unique<SetAssociativeCache<Replacement, 4>>(shape);
              case 8: return std::make_unique<SetAssociativeCache<Replacement, 8>>(shape);
              default: return std::make_unique<SetAssociativeCache<Replacement>>(shape);
            }
          }};
}

template <class Prefetcher>
constexpr Maker<Table, machine::Cache> prefetcher(std::string_view name) {
  return {name, [](const machine::Cache& cache) -> std::unique_ptr<Table> {
            return std::make_unique<Prefetch<Prefetcher>>(Prefetcher(cache));
          }};
}

constexpr std::array predictors{
    predictor<BackwardTaken>("static"), predictor<AlwaysTaken>("taken"),     predictor<NeverTaken>("not_taken"),
    predictor<Perfect>("perfect"),      predictor<Bimodal>("bimodal"),       predictor<TwoLevel>("two_level"),
    predictor<Gshare>("gshare"),        predictor<Tournament>("tournament"), predictor<Tage>("tage"),
    predictor<BiMode>("bi_mode"),
};

constexpr std::array replacements{
    replacement<Lru>("lru"),       replacement<Fifo>("fifo"),     replacement<Random>("random"),
    replacement<Hashed>("hashed"), replacement<TreePlru>("plru"), replacement<Srrip>("srrip"),
};

constexpr std::array prefetchers{
    prefetcher<NextLine>("next_line"),
    prefetcher<Stride>("stride"),
    prefetcher<Stream>("stream"),
};

/// A cache in which every access hits. Its one set stays empty.
class PerfectCache final : public CacheTable {
 public:
  explicit PerfectCache(uint64_t line)
      : CacheTable({{.size = line, .ways = 1, .line = line}, false}, ReplacementTraits::none) {}

  Response ask(Request /*request*/) override { return 0; }
  void ask_each(std::span<uint64_t> keys) override { std::ranges::fill(keys, 0); }
  void remove(Line /*line*/) override {}
};

/// Returns the built-in predictors and those registered with `add_predictor`.
std::vector<Maker<DirectionTable, machine::Predictor>>& all_predictors() {
  static std::vector all(predictors.begin(), predictors.end());
  return all;
}

auto make(const auto& makers, const std::string& name, const auto& settings) {
  const auto maker = std::ranges::find_if(makers, [&](const auto& candidate) { return candidate.name == name; });
  if (maker == makers.end()) throw Error("there is no policy '{}'; `tdsim machine` lists them all", name);
  return maker->make(settings);
}

}  // namespace

void add_predictor(std::string_view name, DirectionMaker make) {
  if (std::ranges::count(catalog().predictors, name) != 0)
    throw Error("there is a predictor '{}' already; give another name", name);
  all_predictors().push_back({name, make});
}

machine::Catalog catalog() {
  machine::Catalog names{.prefetchers = {machine::Prefetcher().kind}};
  for (const auto& maker : all_predictors()) names.predictors.emplace_back(maker.name);
  for (const auto& maker : replacements) names.replacements.emplace_back(maker.name);
  for (const auto& maker : prefetchers) names.prefetchers.emplace_back(maker.name);
  add_plugins_to(names);
  return names;
}

std::unique_ptr<DirectionTable> make_direction(const machine::Predictor& predictor) {
  auto table = make(all_predictors(), find_plugin(predictor.kind) != nullptr ? "not_taken" : predictor.kind, predictor);
  if (is_added_predictor(predictor.kind)) table->user_code = fmt::format("the predictor '{}'", predictor.kind);
  return table;
}

bool is_added_predictor(std::string_view name) {
  return std::any_of(all_predictors().begin() + predictors.size(), all_predictors().end(),
                     [name](const auto& maker) { return maker.name == name; });
}

std::vector<std::string> warnings_about(const machine::Predictor& predictor) {
  constexpr unsigned max_history_bits = std::numeric_limits<BranchHistory>::digits;
  const DirectionTable::Traits traits = make_direction(predictor)->traits();
  std::vector<std::string> warnings;
  if (traits.history_bits > max_history_bits) {
    warnings.push_back(fmt::format("the predictor '{}' asks for {} bits of history, and gets only the latest {}",
                                   predictor.kind, traits.history_bits, max_history_bits));
  }
  if (!std::has_single_bit(traits.history_registers)) {
    warnings.push_back(
        fmt::format("the predictor '{}' asks for {} history registers, and some go unused; ask for a power of two",
                    predictor.kind, traits.history_registers));
  }
  return warnings;
}

std::unique_ptr<CacheTable> make_cache(const machine::Cache& cache, bool has_next_level) {
  if (cache.is_perfect) return std::make_unique<PerfectCache>(cache.line);
  return cache.exists() ? make(replacements, cache.replacement, CacheShape(cache, has_next_level)) : nullptr;
}

std::unique_ptr<Table> make_prefetcher(const machine::Cache& cache) {
  return cache.prefetcher.exists() ? make(prefetchers, cache.prefetcher.kind, cache) : nullptr;
}

}  // namespace tdsim::tables
