#include "windows/strata.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "simpoint/vectors.hpp"
#include "tdsim/support/plain_archive.hpp"

namespace tdsim::policy {
namespace {

/// Taking a vector costs time for each block that the program has, which bounds their number.
constexpr uint64_t most_stretches = 4096;
constexpr uint64_t most_clusters = 32;
/// A variance needs two, and a third makes it far steadier.
constexpr uint64_t fewest_windows = 3;
/// Within a stratum, the variance is taken among so many neighbours, so that a slow drift does not widen the interval.
constexpr uint64_t neighbours = 4;
/// The strata of classes are numbered from here, and those of clusters from 0.
constexpr int class_strata = 1000;

uint64_t stretch_for(uint64_t cell, uint64_t instructions) {
  while (instructions / cell > most_stretches) cell *= 2;
  return cell;
}

}  // namespace

Strata::Strata(timediv::Sampler& sampler, Study& study, uint64_t unit, uint64_t first, double error, uint64_t seed)
    : study_(study),
      course_(sampler.course()),
      unit_(unit),
      first_(first),
      error_(error),
      seed_(seed),
      cells_(course_.measured, study.divide_into_cells(unit)),
      stretches_(course_.measured, stretch_for(study.divide_into_cells(unit), course_.instructions())) {
  const uint64_t length = stretch_for(study.divide_into_cells(unit), course_.instructions());
  const auto vectors = from_bytes<Vectors>(
      sampler.noted(fmt::format("vectors {}", length), [&] { return to_bytes(collect_vectors(sampler, length, {})); }));
  const uint64_t clusters = std::min({first / fewest_windows, most_clusters, stretches_.size()});
  clusters_ = statistics::k_means(vectors.signatures, clusters, seed).labels;
}

int Strata::stratum_of(uint64_t cell) const {
  if (!separate_classes_.empty()) {
    if (const int own = study_.behaviour()->class_of(cell); separate_classes_.contains(own)) return class_strata + own;
  }
  return static_cast<int>(clusters_[stretches_.index_of(cells_[cell].begin)]);
}

/// A class is thin if a tenth of the wanted error is at stake in it, and it has had under a third of its due.
void Strata::separate_thin_classes() {
  const Behaviour& behaviour = *study_.behaviour();
  std::map<int, double> cycles;
  double total = 0;
  for (uint64_t cell = 0; cell < cells_.size(); ++cell) {
    cycles[behaviour.class_of(cell)] += behaviour.serial_cycles_of(cell);
    total += behaviour.serial_cycles_of(cell);
  }
  const std::vector<Interval>& spans = study_.latest_spans();
  std::map<int, double> windows;
  for (const Interval& span : spans) ++windows[behaviour.class_of(cells_.index_of(span.begin))];
  const double at_stake = error_ / 10 * study_.latest_cycles();
  for (const auto& [own, cost] : cycles) {
    if (cost > at_stake && windows[own] < std::max(2.0, cost / total * static_cast<double>(spans.size()) / 3))
      separate_classes_.insert(own);
  }
}

/// A stratum's cycles are by its windows so far, or else by the logical gear.
std::map<int, Strata::Stratum> Strata::divide() const {
  std::map<int, std::pair<double, double>> measured;  // The sum of its windows' CPIs, and their number.
  for (const Interval& span : study_.latest_spans()) {
    auto& [sum, count] = measured[stratum_of(cells_.index_of(span.begin))];
    sum += study_.cpi_of(span);
    ++count;
  }
  std::map<int, Stratum> strata;
  for (uint64_t cell = 0; cell < cells_.size(); ++cell) {
    const Interval span = cells_[cell];
    const int number = stratum_of(cell);
    Stratum& stratum = strata[number];
    if (stratum.parts.empty() || stratum.parts.back().end != span.begin) stratum.parts.push_back(span);
    stratum.parts.back().end = span.end;
    if (const auto own = measured.find(number); own != measured.end()) {
      stratum.cycles += own->second.first / own->second.second * static_cast<double>(span.length());
    } else if (study_.behaviour() != nullptr) {
      stratum.cycles += study_.behaviour()->serial_cycles_of(cell);
    }
  }
  return strata;
}

/// A stratum's windows go by its instructions, or by its cycles if that gives more. They grow by powers of two, so that
/// a larger draw includes a smaller.
std::vector<Choice> Strata::draw(uint64_t scale) {
  if (study_.behaviour() != nullptr) separate_thin_classes();
  const std::map<int, Stratum> strata = divide();
  double cycles = 1;
  for (const auto& [number, stratum] : strata) cycles += stratum.cycles;

  std::vector<Choice> choices;
  size_t groups = 0;
  const auto all_units = static_cast<double>(Units(course_.measured, unit_).size());
  for (const auto& [number, stratum] : strata) {
    const Units units(stratum.parts, unit_);
    const double share = static_cast<double>(units.size()) / all_units;
    const double due = static_cast<double>(first_ * scale) * std::max(share, stratum.cycles / cycles);
    uint64_t count = std::max(fewest_windows, static_cast<uint64_t>(static_cast<double>(first_) * share));
    while (static_cast<double>(count) * std::sqrt(2) < due) count *= 2;

    const std::vector<Interval> spans = units.spread_evenly(count, mix(seed_, static_cast<uint64_t>(number)));
    const size_t own_groups = std::max<size_t>(spans.size() / neighbours, 1);
    for (size_t index = 0; index < spans.size(); ++index) {
      choices.push_back({study_.window_for(spans[index]), groups + index * own_groups / spans.size(),
                         static_cast<double>(units.size()) / static_cast<double>(spans.size())});
    }
    groups += own_groups;
  }
  return choices;
}

}  // namespace tdsim::policy
