// The reuse distances of a sub-trace say roughly how often it misses in any cache, and those of the whole trace are
// known. So the representatives need only tell how far that is off.
#include "estimate.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "select/reuse.hpp"
#include "tdsim/statistics/regression.hpp"

namespace tdsim::trace {
namespace {

/// For what no sample shows: a warm-up that keeps only the last uses of each line.
constexpr double allowance = 0.01;

/// A covariate, as the weight that it gives to each feature.
using Model = std::vector<double>;

Model count_of(size_t feature) {
  Model model(Reuse::features);
  model[feature] = 1;
  return model;
}

/// If lines fell into sets at random.
double chance_of_miss(double distance, const machine::Cache& cache) {
  const double rivals = distance / static_cast<double>(cache.sets());
  double log_term = -rivals;
  double hit = 0;
  for (uint64_t count = 1; count <= cache.ways; log_term += std::log(rivals / static_cast<double>(count++)))
    hit += std::exp(log_term);
  return std::max(0.0, 1 - hit);
}

void add_models(const machine::Cache& cache, std::initializer_list<Reuse::Stream> streams, std::vector<Model>& models) {
  const double lines = static_cast<double>(cache.size) / static_cast<double>(cache.line);
  const auto add = [&](auto misses) {
    Model& model = models.emplace_back(Reuse::features);
    for (const Reuse::Stream stream : streams) {
      for (size_t bin = 0; bin < Reuse::bins; ++bin)
        model[Reuse::feature_of(stream, bin)] = misses(Reuse::distance_in(bin));
    }
  };
  add([&](double distance) { return chance_of_miss(distance, cache); });
  for (const double part : {0.25, 0.5, 1.0, 2.0})
    add([&](double distance) { return distance >= part * lines ? 1.0 : 0.0; });
  if (*streams.begin() >= Reuse::Stream::code_pages) return;
  // Lines that share a set have as many low bits in common.
  const auto rivalry = [&](size_t stream, size_t more) {
    const size_t bits = std::bit_width(cache.size / cache.ways / (stream < 2 ? 32 : 64) | 1) - 1;
    return Reuse::rivalry_of(stream, std::clamp(bits + more, Reuse::fewest_bits, Reuse::most_bits));
  };
  const size_t all = streams.size() == 1 ? static_cast<size_t>(*streams.begin()) : Reuse::both_long;
  for (const size_t more : {0U, 1U, 2U}) {
    if (more == 0 || cache.ways > 1) models.push_back(count_of(rivalry(all, more)));
  }
  if (streams.size() == 1 || cache.ways > 1) return;
  // Rivals within a stream have evicted one another from its first level too, whereas code and data may both hit there.
  Model& within = models.emplace_back(Reuse::features);
  for (const Reuse::Stream stream : streams) within[rivalry(static_cast<size_t>(stream), 0)] = 1;
}

/// Those that the misses of a level go with.
std::vector<Model> models_for(std::string_view level, const machine::Machine& machine) {
  using enum Reuse::Stream;
  const auto is_short = [](const machine::Cache& cache) { return cache.line < 64; };
  std::vector<Model> models;
  if (level == "l1i") add_models(machine.l1i, {is_short(machine.l1i) ? short_fetches : long_fetches}, models);
  if (level == "l1d") add_models(machine.l1d, {is_short(machine.l1d) ? short_data : long_data}, models);
  if (const machine::Cache& cache = level == "l2" ? machine.l2 : machine.l3; level == "l2" || level == "l3")
    add_models(cache, {is_short(cache) ? short_fetches : long_fetches, is_short(cache) ? short_data : long_data},
               models);
  if (level == "itlb") add_models(machine.itlb.as_cache(), {code_pages}, models);
  if (level == "dtlb") add_models(machine.dtlb.as_cache(), {data_pages}, models);
  if (level == "l2tlb") add_models(machine.l2tlb.as_cache(), {code_pages, data_pages}, models);
  return models;
}

std::vector<Model> models_for_accesses(std::string_view level, const machine::Machine& machine) {
  std::vector<Model> models{count_of(Reuse::fetches), count_of(Reuse::stores)};
  const auto add_level = [&](std::string_view above) {
    std::ranges::move(models_for(above, machine), std::back_inserter(models));
  };
  if (level == "l2") add_level("l1i"), add_level("l1d");
  if (level == "l3") add_level("l2");
  if (level == "l2tlb") add_level("itlb"), add_level("dtlb");
  return models;
}

class Estimator {
 public:
  Estimator(const Selection& selection, const std::vector<machine::Counters>& samples)
      : selection_(selection), samples_(samples) {}

  /// Sets the counters, and returns the margin of the first.
  double estimate(const std::vector<machine::Counter>& wanted, const std::vector<Model>& models,
                  machine::Counters& counters) const {
    statistics::Sample sample{.covariate_totals = covariates_of(selection_.features, models)};
    for (size_t index = 0; index < samples_.size(); ++index) {
      const Selection::Representative& one = selection_.representatives[index];
      statistics::Sample::Piece piece{covariates_of(one.features, models)};
      for (const machine::Counter counter : wanted)
        piece.responses.push_back(static_cast<double>(samples_[index][counter]));
      sample.units.push_back({selection_.sub_traces[one.sub_trace].cluster, one.weight, {std::move(piece)}});
    }
    const statistics::Totals totals = statistics::estimate_totals(sample);
    for (size_t index = 0; index < wanted.size(); ++index)
      counters[wanted[index]] = static_cast<uint64_t>(std::llround(std::max(0.0, totals.responses[index])));
    return totals.margin;
  }

 private:
  static std::vector<double> covariates_of(const std::vector<double>& features, const std::vector<Model>& models) {
    std::vector<double> covariates{features[Reuse::records]};
    if (features.size() != Reuse::features) return covariates;
    for (const Model& model : models)
      covariates.push_back(std::inner_product(model.begin(), model.end(), features.begin(), 0.0));
    return covariates;
  }

  const Selection& selection_;
  const std::vector<machine::Counters>& samples_;
};

}  // namespace

Reading estimate(const Selection& selection, const machine::Machine& machine,
                 const std::vector<machine::Counters>& samples) {
  const std::vector<Level> levels = levels_of(machine);
  Reading reading;
  machine::Counters& counters = reading.counters;
  if (selection.is_whole())
    return {std::accumulate(samples.begin(), samples.end(), counters,
                            [](auto sum, const auto& more) { return sum += more; }),
            std::vector<double>(levels.size())};
  const Estimator estimator(selection, samples);
  for (const auto& [name, own] : levels) {
    std::vector<machine::Counter> with_misses{own.misses};
    for (const std::optional<machine::Counter>& other : {own.writebacks, own.prefetches, own.useful_prefetches}) {
      if (other) with_misses.push_back(*other);
    }
    if (name == (machine.l3.exists() ? "l3" : machine.l2.exists() ? "l2" : "l1d"))
      with_misses.insert(with_misses.end(), {"memory.reads", "memory.row_misses"});
    const double of_misses = estimator.estimate(with_misses, models_for(name, machine), counters);
    const double of_accesses = estimator.estimate({own.accesses}, models_for_accesses(name, machine), counters);
    counters[own.misses] = std::min(counters[own.misses], counters[own.accesses]);
    const double accesses = std::max(1.0, static_cast<double>(counters[own.accesses]));
    const double rate = static_cast<double>(counters[own.misses]) / accesses;
    reading.margins.push_back(std::min(1.0, std::hypot(of_misses, rate * of_accesses) / accesses + allowance * rate));
  }
  counters["instructions"] = selection.fetches;
  return reading;
}

}  // namespace tdsim::trace
