#include "task/phases.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "tdsim/statistics/random.hpp"

namespace tdsim::policy {
namespace {

/// However short the instances, it takes so many instructions to warm a core's own caches.
constexpr uint64_t least_warm_up = 20'000;
/// A type or a class with less of the work is not worth a phase of its own.
constexpr double rare_share = 0.005;
constexpr double least_ratio = 25;
/// Phases that agree within this come less often.
constexpr double agreement = 0.02;
/// Of a time that rests on samples that were not warm, or not of the same class.
constexpr double guess_error = 0.15;
/// A cluster with more of its type's instructions is met by the phases, and needs no probes.
constexpr double most_probed_share = 0.05;
/// Of the work, with the usual care.
constexpr double probe_budget = 0.04;

}  // namespace

Phases::Phases(const std::vector<TypeCensus>& types, const Pacing& pacing, size_t cpus, uint64_t work)
    : pacing_(pacing),
      work_(static_cast<double>(work)),
      lanes_(cpus),
      ratio_(least_ratio / pacing.care * (1 + statistics::Random(pacing.seed).fraction() / 4)) {
  double all = 0;
  for (const TypeCensus& census : types) all += static_cast<double>(census.amount.instructions);
  for (uint64_t clusters = 0; const TypeCensus& census : types) {
    Type& type = types_[census.type] = {&census, static_cast<double>(census.amount.instructions) / all};
    for (const Amount& cluster : census.clusters)
      type.clusters.push_back({.share = static_cast<double>(cluster.instructions) / all, .number = clusters++});
  }
}

size_t Phases::history_size() const {
  return pacing_.parameters.history.value_or(
      static_cast<uint64_t>(std::max(1.0, pacing_.care * static_cast<double>(std::max<size_t>(32, lanes_.size())))));
}

bool Phases::is_warm(const Lane& lane) const {
  const uint64_t instances = phase_ == 1 ? pacing_.parameters.warm_up : 1;
  return lane.warmed.instances >= instances && (instances == 0 || lane.warmed.instructions >= least_warm_up);
}

bool Phases::is_period_over(size_t threads) const {
  if (const std::optional<uint64_t> period = pacing_.parameters.period) return fast_instances_ / threads >= *period;
  return fast_instructions_ >= ratio_ * (detailed_instructions_ + phase_instructions_);
}

Phases::Mode Phases::begin(guest::Cpu cpu, TaskType type, size_t threads) {
  Lane& lane = lanes_[cpu];
  const auto found = types_.find(type);
  if (found == types_.end()) return lane.mode = Mode::none;
  lane.type = &found->second;
  lane.threads = threads;
  lane.mode = Mode::none;

  const bool is_unseen = lane.type->all.size() == 0;
  if (state_ == State::fast && ((is_unseen && lane.type->share >= rare_share) || is_period_over(threads)))
    begin_phase();
  if (state_ == State::warming && is_warm(lane) &&
      std::ranges::all_of(lanes_, [this](const Lane& other) { return other.mode == Mode::none || is_warm(other); }))
    state_ = State::sampling;
  lane.phase = phase_;
  lane.is_valid = state_ == State::sampling && is_warm(lane);
  const bool may_be_fast = state_ == State::fast && !is_unseen;
  lane.is_probe = std::exchange(lane.wants_probe, false) && may_be_fast;
  return lane.mode = may_be_fast && !lane.is_probe ? Mode::fast : Mode::detailed;
}

void Phases::watch_for_slow_code(Lane& lane, Cluster& cluster, double cycles) {
  constexpr uint64_t most_tries = 4;
  constexpr double slow = 1.5;
  const bool is_rare = cluster.share <= most_probed_share * lane.type->share;
  const bool is_known = cluster.all.size() != 0;
  const bool is_slow = is_rare && is_known && cluster.all.slowdown() > slow * lane.type->all.slowdown();
  lane.slow_cycles = is_slow ? lane.slow_cycles + cycles : 0;
  longest_slow_cycles_ = std::max(longest_slow_cycles_, lane.slow_cycles);
  lane.wants_probe = probed_instructions_ <= std::max(1.0, pacing_.care) * probe_budget * work_ &&
                     (is_slow || (is_rare && !is_known && ++cluster.probes <= most_tries));
}

Phases::Cluster& Phases::cluster_of(const Lane& lane, const Instance& instance) {
  const TypeCensus& census = *lane.type->census;
  return lane.type->clusters[census.cluster_of_leader[statistics::nearest(census.leaders, instance.signature)]];
}

Phases::Class& Phases::class_of(Cluster& cluster, const Lane& lane) {
  return cluster.classes[static_cast<int>(std::bit_width(lane.threads * 3 / 2))];
}

void Phases::end_detailed(guest::Cpu cpu, const Instance& instance) {
  Lane& lane = lanes_[cpu];
  const Measures& sample = instance.measures;
  Cluster& cluster = cluster_of(lane, instance);
  lane.mode = Mode::none;
  if (!lane.is_probe) lane.type->all.add(sample, history_size());
  cluster.all.add(sample, history_size());
  watch_for_slow_code(lane, cluster, sample.cycles);
  add_to_chart(cluster, sample, true);
  all_cycles_ += importance(lane) * sample.cycles;
  (lane.is_probe ? probed_instructions_ : detailed_instructions_) += sample.instructions;
  if (lane.is_probe || lane.phase != phase_) return;
  phase_instructions_ += sample.instructions;
  ++lane.warmed.instances;
  lane.warmed.instructions += static_cast<uint64_t>(sample.instructions);
  if (lane.is_valid && state_ == State::sampling) take_valid(cluster, lane, sample);
}

/// A history is full with fewer samples, the less of the work its cluster has.
void Phases::take_valid(Cluster& cluster, const Lane& lane, const Measures& sample) {
  Class& own = class_of(cluster, lane);
  if (own.fresh++ == 0) {
    met_.push_back(&own);
    own.wanted = static_cast<uint64_t>(
        std::ceil(static_cast<double>(history_size()) * std::min(1.0, 1.5 * cluster.share * importance(lane))));
    if (own.valid.size() != 0) own.earlier = own.valid;
  }
  if (own.earlier) {
    expected_cycles_ += own.earlier->predict(sample.instructions, sample.modelled_cycles).cycles;
    found_cycles_ += sample.cycles;
  }
  own.valid.add(sample, history_size());

  since_rare_ = own.fresh <= own.wanted && cluster.share * importance(lane) >= rare_share ? 0 : since_rare_ + 1;
  const bool are_full = std::ranges::all_of(met_, [](const Class* one) { return one->fresh >= one->wanted; });
  // The first to end are the short ones, so each thread should have had a turn.
  if (++valid_ >= lane.threads && (are_full || since_rare_ / lane.threads >= pacing_.parameters.cut_off)) end_phase();
}

Measures Phases::end_fast(guest::Cpu cpu, const Instance& instance) {
  Lane& lane = lanes_[cpu];
  Cluster& cluster = cluster_of(lane, instance);
  Class& own = class_of(cluster, lane);
  const bool is_guess = own.valid.size() == 0;
  const History& history = !is_guess ? own.valid : cluster.all.size() != 0 ? cluster.all : lane.type->all;
  const Measures measures = history.predict(instance.measures.instructions, instance.measures.modelled_cycles);

  add_to_chart(cluster, measures, false);
  watch_for_slow_code(lane, cluster, measures.cycles);
  ++fast_instances_;
  fast_instructions_ += importance(lane) * measures.instructions;
  all_cycles_ += importance(lane) * measures.cycles;
  (is_guess ? guessed_cycles_ : own.fast_cycles) += importance(lane) * measures.cycles;
  own.guessed_instructions += is_guess ? importance(lane) * measures.instructions : 0;
  if (state_ == State::fast && own.guessed_instructions > rare_share / pacing_.care * work_) {
    own.guessed_instructions = 0;
    begin_phase();
  }
  return measures;
}

void Phases::add_to_chart(const Cluster& cluster, const Measures& measures, bool is_detailed) {
  constexpr size_t most = 4000;
  if (instances_ % chart_stride_ == 0) chart_.push_back({instances_, measures.cycles, cluster.number, is_detailed});
  ++instances_;
  if (chart_.size() < most) return;
  chart_stride_ *= 2;
  std::erase_if(chart_, [this](const timediv::Estimate::Unit& unit) { return unit.index % chart_stride_ != 0; });
}

void Phases::begin_phase() {
  settle_fast_cycles();
  state_ = State::warming;
  ++phase_;
  valid_ = since_rare_ = 0;
  phase_instructions_ = expected_cycles_ = found_cycles_ = 0;
  for (Lane& lane : lanes_) lane.warmed = {};
}

void Phases::end_phase() {
  state_ = State::fast;
  fast_instances_ = 0;
  for (Class* one : std::exchange(met_, {})) {
    one->fresh = 0;
    one->earlier.reset();
  }
  if (expected_cycles_ == 0) return;
  drift_ = std::abs(found_cycles_ / expected_cycles_ - 1);
  correction_ += unchecked_cycles_ * (found_cycles_ / expected_cycles_ - 1) / 2;
  variance_ += std::pow(std::exchange(unchecked_cycles_, 0) * drift_ / 2, 2);
  ratio_ = drift_ < agreement / pacing_.care ? ratio_ * 1.5 : std::max(least_ratio / pacing_.care, ratio_ / 2);
}

void Phases::settle_fast_cycles() {
  for (auto& [key, type] : types_) {
    for (Cluster& cluster : type.clusters) {
      for (auto& [level, one] : cluster.classes) {
        variance_ += one.fast_cycles * one.fast_cycles * one.valid.variance();
        unchecked_cycles_ += std::exchange(one.fast_cycles, 0);
      }
    }
  }
}

Phases::Verdict Phases::conclude() {
  settle_fast_cycles();
  // A small shift decides whether the other threads have work while one has a long task. By Graham's bound for list
  // scheduling, the end then lies in a range as wide as that task's time, times the others' share of the cores.
  const double range = longest_slow_cycles_ * static_cast<double>(lanes_.size() - 1);
  const double variance = variance_ + std::pow(unchecked_cycles_ * drift_ / 2, 2) +
                          std::pow(guess_error * guessed_cycles_, 2) + range * range / 12;
  return all_cycles_ == 0 ? Verdict() : Verdict{correction_ / all_cycles_, std::sqrt(variance) / all_cycles_};
}

}  // namespace tdsim::policy
