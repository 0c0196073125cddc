#include "windows/study.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <utility>

#include "sampling.hpp"
#include "tdsim/statistics/regression.hpp"
#include "windows/costs.hpp"
#include "windows/readings.hpp"

namespace tdsim::policy {
namespace {

using machine::Counters;
using timediv::Estimate;

/// A window's tables lack what the wrong path left in them, and on a chip its threads start as taking turns left them.
/// No sample shows what that costs, so the interval allows these shares of the cycles for it.
constexpr double core_bias = 0.002;
constexpr double visit_bias = 0.005;
constexpr double chip_bias = 0.03;

constexpr auto covariates = std::to_array<machine::Counter>(
    {"l1d.accesses", "predictor.branches", "predictor.mispredictions", "l1i.misses", "l1d.misses", "l1d.writebacks",
     "l1d.prefetches", "l2.misses", "l2.writebacks", "l2.prefetches", "l3.misses", "itlb.misses", "dtlb.misses",
     "l2tlb.misses", "memory.row_misses"});

/// Turns counters into the numbers of a regression and back. Its first response is the cycles less the model's, so a
/// penalty that the sample says little of stays as the model has it.
struct Variables {
  const machine::Machine& machine;
  bool uses_logical = false;

  std::vector<double> covariates_of(const Counters& logical, const std::vector<uint64_t>& in_blocks) const {
    std::vector<double> values{static_cast<double>(logical["instructions"])};
    for (size_t index = 0; uses_logical && index < covariates.size(); ++index)
      values.push_back(static_cast<double>(logical[covariates[index]]));
    if (uses_logical) values.insert(values.end(), in_blocks.begin(), in_blocks.end());
    return values;
  }

  double guess(const Counters& logical) const { return uses_logical ? modelled_cycles(machine, logical) : 0; }

  std::vector<double> responses_of(const Counters& detailed, const Counters& logical) const {
    std::vector<double> values{static_cast<double>(detailed["cycles"]) - guess(logical)};
    values.insert(values.end(), detailed.values.begin(), detailed.values.end());
    values[1 + machine::Counter("digest").index()] = 0;
    return values;
  }

  Counters counters_of(std::vector<double> responses, const Counters& logical) const {
    responses[1 + machine::Counter("cycles").index()] = responses.front() + guess(logical);
    Counters counters;
    std::transform(responses.begin() + 1, responses.end(), counters.values.begin(),
                   [](double value) { return static_cast<uint64_t>(std::llround(std::max(value, 0.0))); });
    return counters;
  }
};

double bias_of(const Window& window) { return !window.is_on_chip ? core_bias : window.visits ? visit_bias : chip_bias; }

/// Each window's part of the run has its own.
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

Study::Study(timediv::Sampler& sampler, const Options& options, Warming warming)
    : sampler_(sampler),
      course_(sampler.course()),
      machine_(sampler.job().machine),
      options_(options),
      warming_(options.warming) {
  // Enough to fill the largest cache a few times over, even if the program seldom misses.
  if (!warming_ && warming == Warming::before_windows)
    warming_ = 2000 * machine_.last_level().size / machine_.last_level().line;
  divide_into_cells(short_unit(false));
}

/// Threads that have taken turns are up to a turn apart. Store sets learn only in detail.
uint64_t Study::overlap(bool is_on_chip) const {
  if (options_.overlap) return *options_.overlap;
  if (is_on_chip) return 250'000 * machine_.core.count;
  return machine_.store_sets.entries != 0 ? 30'000 : 4000;
}

Window Study::window_for(Interval span) const {
  const bool is_on_chip = span.end > course_.threads_from;
  return {span, span.begin - std::min(overlap(is_on_chip), span.begin - sampler_.job().begin), is_on_chip};
}

double Study::cpi_of(Interval span) const {
  Counters sum;
  for (const Counters& piece : readings_.at(span.begin).detailed) sum += piece;
  return static_cast<double>(sum["cycles"]) / static_cast<double>(std::max<uint64_t>(sum["instructions"], 1));
}

std::vector<Interval> Study::warmed_for(const std::vector<Window>& windows) const {
  const InstructionCount first = sampler_.job().warming_begins();
  if (!warming_) return {{first, course_.measured.back().end}};
  std::vector<Interval> warmed;
  for (const Window& window : windows) {
    const InstructionCount begin = window.launch - std::min(*warming_, window.launch - first);
    if (warmed.empty() || warmed.back().end < begin) warmed.push_back({begin, begin});
    warmed.back().end = std::max(warmed.back().end, window.span.end);
  }
  return warmed;
}

void Study::measure(std::vector<Window> windows) {
  std::erase_if(windows, [this](const Window& window) { return readings_.contains(window.span.begin); });
  if (windows.empty()) return;
  std::ranges::stable_sort(windows, {}, &Window::launch);
  WindowOrder order{.warmed = warmed_for(windows), .blocks = totals_.value_or(Totals()).blocks};
  order.windows = std::move(windows);
  const bool profiles = !warming_ && !totals_;
  if (profiles) {
    order.profiled = course_.measured;
    order.cell = cell_;
    totals_.emplace();
    behaviour_ = {Units(course_.measured, cell_)};
  }
  for (WindowFindings& part : read_windows(sampler_, std::move(order))) {
    for (auto& [begin, reading] : part.readings) {
      simulated_ += reading.simulated;
      readings_[begin] = std::move(reading);
    }
    if (!profiles) continue;
    totals_->counters += part.totals;
    std::ranges::copy(part.serial_cpis, std::back_inserter(behaviour_->serial_cpis));
  }
}

uint64_t Study::divide_into_cells(uint64_t unit) {
  constexpr uint64_t shortest = 10'000;
  constexpr uint64_t most = 1 << 20;
  for (cell_ = unit; cell_ < shortest || course_.instructions() / cell_ > most;) cell_ *= 2;
  return cell_;
}

/// The interval of the estimate that the features would give, stretched to be centred on this one.
double Study::margin_by_features(const std::vector<Choice>& choices, double cycles) const {
  statistics::Sample sample{.covariate_totals = feature_totals_, .is_typical = true};
  for (const Choice& choice : choices) {
    const Reading& reading = readings_.at(choice.window.span.begin);
    double own = 0;
    for (const Counters& piece : reading.detailed) own += static_cast<double>(piece["cycles"]);
    if (own != 0) sample.units.push_back({0, choice.weight, {{choice.features, {own}}}});
  }
  if (sample.units.size() < 3 * feature_totals_.size() / 2) return std::numeric_limits<double>::infinity();
  const statistics::Totals totals = statistics::estimate_totals(sample);
  return totals.margin + std::abs(totals.responses.front() - cycles);
}

Estimate Study::estimate(const std::vector<Choice>& choices) {
  std::vector<Window> windows(choices.size());
  std::ranges::transform(choices, windows.begin(), &Choice::window);
  measure(windows);

  // One set of tables for all threads says little of a chip's.
  const Variables fitted{machine_, totals_ && !has_threads()};
  const Variables variables = keeps_weights_ ? Variables{machine_, false} : fitted;
  Totals totals = totals_.value_or(Totals());
  totals.counters["instructions"] = course_.instructions();
  const auto sample_by = [&](const Variables& own) {
    statistics::Sample sample{.covariate_totals = own.covariates_of(totals.counters, totals.in_blocks)};
    for (const Choice& choice : choices) {
      const Reading& reading = readings_.at(choice.window.span.begin);
      if (reading.detailed.empty()) continue;
      sample.units.push_back({choice.stratum, choice.weight});
      for (size_t piece = 0; piece < reading.detailed.size(); ++piece) {
        sample.units.back().pieces.push_back({own.covariates_of(reading.logical[piece], reading.in_blocks[piece]),
                                              own.responses_of(reading.detailed[piece], reading.logical[piece])});
      }
    }
    return sample;
  };
  const statistics::Sample sample = sample_by(variables);
  if (sample.units.empty()) return without_sampling("no window of the run could be simulated by itself");

  const statistics::Totals result = statistics::estimate_totals(sample);
  Counters counters = variables.counters_of(result.responses, totals.counters);
  if (!has_threads()) counters["instructions"] = course_.instructions();
  Estimate estimate{.detailed_instructions = simulated_, .detailed_units = sample.units.size()};
  const auto cycles = static_cast<double>(counters["cycles"]);
  double margin = result.margin;
  if (keeps_weights_ && totals_ && !has_threads()) {  // The fit's interval, stretched to be centred on the plain sum.
    const statistics::Totals fit = statistics::estimate_totals(sample_by(fitted));
    margin = fit.margin +
             std::abs(static_cast<double>(fitted.counters_of(fit.responses, totals.counters)["cycles"]) - cycles);
  } else if (!feature_totals_.empty()) {
    margin = std::min(margin, margin_by_features(choices, cycles));
  }
  latest_cycles_ = cycles;
  latest_spans_.resize(windows.size());
  std::ranges::transform(windows, latest_spans_.begin(), &Window::span);
  std::vector<Behaviour::Sampled> sampled;
  sampled.reserve(choices.size());
  for (const Choice& choice : choices) sampled.push_back({choice.window.span, choice.weight});
  // The cells are of the threads taking turns, and a chip has its cores to share them.
  const double unseen =
      behaviour_ ? behaviour_->unseen_cycles(sampled) / static_cast<double>(has_threads() ? machine_.core.count : 1)
                 : 0;
  unseen_share_ = unseen / cycles;
  if (!totals_)
    estimate.notes.emplace_back(
        "with --warming, the logical gear sees only part of the run, so the interval cannot allow for a rare phase "
        "that runs the same code with other misses");
  conclude(estimate, machine_, counters, std::hypot(margin, bias_of(choices) * cycles, unseen));
  return estimate;
}

Estimate Study::refine(double error, const std::function<std::vector<Choice>(uint64_t)>& draw) {
  constexpr uint64_t largest_scale = uint64_t{1} << 30;
  const auto is_affordable = [this](const std::vector<Choice>& choices) {
    uint64_t length = 0;
    for (const Choice& choice : choices) length += choice.window.span.end - choice.window.launch;
    return length <= course_.instructions() / 2;
  };
  for (uint64_t scale = 1, last_scale = 0; scale < largest_scale;) {
    std::vector<Choice> choices = draw(scale);
    while (!is_affordable(choices) && scale / 2 > last_scale) choices = draw(scale /= 2);
    if (choices.empty() || !is_affordable(choices)) break;
    last_scale = scale;
    const double bias = bias_of(choices);
    if (options_.error && error <= bias)
      return without_sampling(fmt::format("windows of this run are no surer than {:.2g}%", 100 * bias));

    Estimate result = estimate(choices);
    if (!result.counters) return result;
    const auto cycles = static_cast<double>((*result.counters)["cycles"]);
    const double margin = static_cast<double>(result.cycles_high) / cycles - 1;
    // The variance goes inversely with the size of the sample. The bias does not, so a default gives way to it.
    const double wanted = options_.error ? error : std::max(error, 1.5 * bias);
    if (margin <= wanted) return result;
    // What no window has seen calls for windows there, and not for more everywhere.
    const double growth =
        (margin * margin - bias * bias - unseen_share_ * unseen_share_) / (wanted * wanted - bias * bias);
    scale *= std::bit_ceil(static_cast<uint64_t>(std::clamp(1.2 * growth, 2.0, choices.size() < 30 ? 2.0 : 4.0)));
  }
  return without_sampling(options_.error
                              ? fmt::format("the run has too little to sample for an error of {:.2g}%", 100 * error)
                              : "the run has too little to sample");
}

void conclude(Estimate& estimate, const machine::Machine& machine, Counters counters, double margin) {
  settle_stack(machine, counters);
  const auto half = static_cast<uint64_t>(std::ceil(std::min(margin, static_cast<double>(counters["cycles"]))));
  estimate.cycles_low = counters["cycles"] - half;
  estimate.cycles_high = counters["cycles"] + half;
  estimate.counters = counters;
}

}  // namespace tdsim::policy
