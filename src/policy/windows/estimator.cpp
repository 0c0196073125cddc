#include "windows/estimator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <utility>

#include "common_options.hpp"
#include "tdsim/policy/cycle_model.hpp"
#include "tdsim/statistics/regression.hpp"

namespace tdsim::policy {
namespace {

using machine::Counters;

/// A window's tables lack what the wrong path would have left in them, and on a chip its threads start as taking turns
/// left them. No sample shows what that costs, so the interval allows these shares of the cycles for it: on one core,
/// on a chip between visits, and on a chip by instruction count. They are tdsim's own allowances, and docs/sampling.md
/// compares the resulting intervals with exact runs.
constexpr double core_bias = 0.002;
constexpr double visit_bias = 0.005;
constexpr double chip_bias = 0.03;

/// The counts of the logical mode that the regression uses, besides the instructions.
constexpr auto covariates = std::to_array<machine::Counter>(
    {"l1d.accesses", "predictor.branches", "predictor.mispredictions", "l1i.misses", "l1d.misses", "l1d.writebacks",
     "l1d.prefetches", "l2.misses", "l2.writebacks", "l2.prefetches", "l3.misses", "itlb.misses", "dtlb.misses",
     "l2tlb.misses", "memory.row_misses"});

/// Turns counters into the variables of a regression, and back. The first response is the measured cycles less the
/// modelled ones, so a penalty that the sample says little about keeps the model's value.
struct RegressionVariables {
  const machine::Machine& machine;
  bool uses_logical = false;

  std::vector<double> covariates_of(const Counters& logical, const std::vector<uint64_t>& in_blocks) const {
    std::vector<double> values{static_cast<double>(logical["instructions"])};
    for (size_t index = 0; uses_logical && index < covariates.size(); ++index)
      values.push_back(static_cast<double>(logical[covariates[index]]));
    if (uses_logical) values.insert(values.end(), in_blocks.begin(), in_blocks.end());
    return values;
  }

  double prior_cycles(const Counters& logical) const { return uses_logical ? modelled_cycles(machine, logical) : 0; }

  std::vector<double> responses_of(const Counters& detailed, const Counters& logical) const {
    std::vector<double> values{static_cast<double>(detailed["cycles"]) - prior_cycles(logical)};
    values.insert(values.end(), detailed.values.begin(), detailed.values.end());
    values[1 + machine::Counter("digest").index()] = 0;
    return values;
  }

  Counters counters_of(std::vector<double> responses, const Counters& logical) const {
    responses[1 + machine::Counter("cycles").index()] = responses.front() + prior_cycles(logical);
    Counters counters;
    std::transform(responses.begin() + 1, responses.end(), counters.values.begin(),
                   [](double value) { return static_cast<uint64_t>(std::llround(std::max(value, 0.0))); });
    return counters;
  }
};

double bias_of(const Window& window) { return !window.is_on_chip ? core_bias : window.visits ? visit_bias : chip_bias; }

/// Returns the mean of the windows' allowances, weighted by the instructions that each stands for.
double bias_of(const std::vector<Choice>& choices) {
  double sum = 0;
  double size = 0;
  for (const Choice& choice : choices) {
    size += choice.weight * static_cast<double>(choice.window.span.length());
    sum += choice.weight * static_cast<double>(choice.window.span.length()) * bias_of(choice.window);
  }
  return sum / size;
}

}  // namespace

Estimator::Estimator(Engine& engine, const WindowOptions& options, Warming warming)
    : engine_(engine),
      prepass_(engine.prepass()),
      machine_(engine.params().machine),
      options_(options),
      warming_(options.warming) {
  if (!warming_ && warming == Warming::before_windows) warming_ = job::warming_length(machine_);
  choose_cell_length(min_unit_length(false));
}

uint64_t Estimator::overlap(bool is_on_chip) const {
  return options_.overlap.value_or(Window::default_overlap(machine_, is_on_chip));
}

Window Estimator::window_for(Interval span) const {
  return Window::around(span, engine_.params(), prepass_.threads_from, options_.overlap);
}

double Estimator::cpi_of(Interval span) const {
  const Counters sum = measurements_.at(span.begin).total();
  return static_cast<double>(sum["cycles"]) / static_cast<double>(std::max<uint64_t>(sum["instructions"], 1));
}

std::vector<Interval> Estimator::warmed_for(const std::vector<Window>& windows) const {
  const InstructionCount first = engine_.params().warming_begin;
  if (!warming_) return {{first, prepass_.measured.back().end}};
  std::vector<Interval> warmed;
  for (const Window& window : windows) {
    const InstructionCount begin = window.launch - std::min(*warming_, window.launch - first);
    if (warmed.empty() || warmed.back().end < begin) warmed.push_back({begin, begin});
    warmed.back().end = std::max(warmed.back().end, window.span.end);
  }
  return warmed;
}

void Estimator::measure(std::vector<Window> windows) {
  std::erase_if(windows, [this](const Window& window) { return measurements_.contains(window.span.begin); });
  if (windows.empty()) return;
  std::ranges::stable_sort(windows, {}, &Window::launch);
  const bool profiles_cells = !warming_ && !totals_;
  WindowRequest request{warmed_for(windows), totals_.value_or(LogicalTotals()).blocks, profiles_cells ? cell_ : 0};
  request.windows = std::move(windows);
  request.divisible_cell = warming_ ? 0 : cell_;
  WindowResults results = engine_.simulate_windows(std::move(request));
  for (const auto& [begin, measurement] : results.measurements) simulated_ += measurement.simulated;
  measurements_.merge(results.measurements);
  if (!profiles_cells) return;
  totals_ = {results.totals};
  cell_costs_ = {Units(prepass_.measured, cell_), std::move(results.serial_cpis)};
}

uint64_t Estimator::choose_cell_length(uint64_t unit) {
  // Both are tdsim's choices. A shorter cell's cost would be mostly noise, and the bound on their number limits the
  // memory and the size of the results.
  constexpr uint64_t min_cell_length = 10'000;
  constexpr uint64_t max_cells = 1 << 20;
  for (cell_ = unit; cell_ < min_cell_length || prepass_.instructions() / cell_ > max_cells;) cell_ *= 2;
  return cell_;
}

/// Returns the margin of a regression on the features, widened by its distance from `cycles` so that the interval can
/// be centred there. It is infinite if there are too few windows to fit so many features.
double Estimator::margin_by_features(const std::vector<Choice>& choices, double cycles) const {
  statistics::Sample sample{.covariate_totals = feature_totals_, .is_typical = true};
  for (const Choice& choice : choices) {
    const Measurement& measurement = measurements_.at(choice.window.span.begin);
    double own = 0;
    for (const Counters& piece : measurement.detailed) own += static_cast<double>(piece["cycles"]);
    if (own != 0) sample.units.push_back({0, choice.weight, {{choice.features, {own}}}});
  }
  if (sample.units.size() < 3 * feature_totals_.size() / 2) return std::numeric_limits<double>::infinity();
  const statistics::Totals totals = statistics::estimate_totals(sample);
  return totals.margin + std::abs(totals.responses.front() - cycles);
}

job::Estimate Estimator::estimate(const std::vector<Choice>& choices) {
  std::vector<Window> windows(choices.size());
  std::ranges::transform(choices, windows.begin(), &Choice::window);
  measure(windows);

  // The baseline has one set of tables for all threads, which says little about a chip's misses.
  const RegressionVariables fitted{machine_, totals_ && !has_threads()};
  const RegressionVariables variables = uses_plain_sum_ ? RegressionVariables{machine_, false} : fitted;
  LogicalTotals totals = totals_.value_or(LogicalTotals());
  totals.counters["instructions"] = prepass_.instructions();
  const auto sample_by = [&](const RegressionVariables& own) {
    statistics::Sample sample{.covariate_totals = own.covariates_of(totals.counters, totals.in_blocks)};
    for (const Choice& choice : choices) {
      const Measurement& measurement = measurements_.at(choice.window.span.begin);
      if (measurement.detailed.empty()) continue;
      sample.units.push_back({choice.stratum, choice.weight});
      for (size_t piece = 0; piece < measurement.detailed.size(); ++piece) {
        sample.units.back().pieces.push_back(
            {own.covariates_of(measurement.logical[piece], measurement.in_blocks[piece]),
             own.responses_of(measurement.detailed[piece], measurement.logical[piece])});
      }
    }
    return sample;
  };
  const statistics::Sample sample = sample_by(variables);
  if (sample.units.empty()) return without_sampling("no window of the run could be simulated by itself");

  const statistics::Totals result = statistics::estimate_totals(sample);
  Counters counters = variables.counters_of(result.responses, totals.counters);
  if (!has_threads()) counters["instructions"] = prepass_.instructions();
  job::Estimate estimate{.detailed_instructions = simulated_, .detailed_units = sample.units.size()};
  const auto cycles = static_cast<double>(counters["cycles"]);
  double margin = result.margin;
  if (uses_plain_sum_ && totals_ && !has_threads()) {
    // The regression's interval is widened until it can be centred on the plain sum.
    const statistics::Totals fit = statistics::estimate_totals(sample_by(fitted));
    margin = fit.margin +
             std::abs(static_cast<double>(fitted.counters_of(fit.responses, totals.counters)["cycles"]) - cycles);
  } else if (!feature_totals_.empty()) {
    margin = std::min(margin, margin_by_features(choices, cycles));
  }
  latest_cycles_ = cycles;
  latest_spans_.resize(windows.size());
  std::ranges::transform(windows, latest_spans_.begin(), &Window::span);
  std::vector<CellCosts::Sampled> sampled;
  sampled.reserve(choices.size());
  for (const Choice& choice : choices) sampled.push_back({choice.window.span, choice.weight});
  // The cells' cycles are for the threads taking turns, and a chip's cores share them.
  const double unseen =
      cell_costs_ ? cell_costs_->unseen_cycles(sampled) / static_cast<double>(has_threads() ? machine_.core.count : 1)
                  : 0;
  unseen_share_ = unseen / cycles;
  if (!totals_)
    estimate.notes.emplace_back(
        "with --warming, the logical mode sees only part of the run, so the interval cannot allow for a rare phase "
        "that runs the same code with other misses");
  set_counters(estimate, machine_, counters, std::hypot(margin, bias_of(choices) * cycles, unseen));
  return estimate;
}

job::Estimate Estimator::refine(double error, const std::function<std::vector<Choice>(uint64_t)>& draw) {
  constexpr uint64_t max_scale = uint64_t{1} << 30;
  const auto is_affordable = [this](const std::vector<Choice>& choices) {
    uint64_t length = 0;
    for (const Choice& choice : choices) length += choice.window.span.end - choice.window.launch;
    return length <= prepass_.instructions() / 2;
  };
  for (uint64_t scale = 1, last_scale = 0; scale < max_scale;) {
    std::vector<Choice> choices = draw(scale);
    while (!is_affordable(choices) && scale / 2 > last_scale) choices = draw(scale /= 2);
    if (choices.empty() || !is_affordable(choices)) break;
    last_scale = scale;
    const double bias = bias_of(choices);
    if (options_.error && error <= bias)
      return without_sampling(fmt::format("windows of this run are no surer than {:.2g}%", 100 * bias));

    job::Estimate result = estimate(choices);
    if (!result.counters) return result;
    const auto cycles = static_cast<double>((*result.counters)["cycles"]);
    const double margin = static_cast<double>(result.cycles_high) / cycles - 1;
    // A larger sample reduces the variance but not the bias, so a default target is kept at least half as large again
    // as the bias.
    const double wanted = options_.error ? error : std::max(error, 1.5 * bias);
    if (margin <= wanted) return result;
    // The variance is inversely proportional to the size of the sample. Unseen cells are left out of it, since they
    // call for windows of their own and not for more everywhere. The other factors are tdsim's choices: 20% to spare
    // against yet another round, and slower growth from under 30 windows, whose variance is itself unsure.
    const double growth =
        (margin * margin - bias * bias - unseen_share_ * unseen_share_) / (wanted * wanted - bias * bias);
    scale *= std::bit_ceil(static_cast<uint64_t>(std::clamp(1.2 * growth, 2.0, choices.size() < 30 ? 2.0 : 4.0)));
  }
  return without_sampling(options_.error
                              ? fmt::format("the run has too little to sample for an error of {:.2g}%", 100 * error)
                              : "the run has too little to sample");
}

}  // namespace tdsim::policy
