// Has the windows that a policy chooses simulated, and estimates the run from them, with more until that is close
// enough.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "tdsim/policy/policies.hpp"
#include "windows/behaviour.hpp"

namespace tdsim::policy {

struct Choice {
  Window window;
  size_t stratum = 0;
  double weight = 1;  ///< How many units it stands for.
  std::vector<double> features;
};

class Study {
 public:
  /// How the timeline warms the tables, unless --warming says.
  enum class Warming : bool { before_windows, continuous };

  Study(timediv::Sampler& sampler, const Options& options, Warming warming);

  /// For a policy that has already had the logical gear run.
  void know_totals(const Totals& totals) { totals_ = totals; }
  /// Choices then have features, which add up to these over the run. They only serve to find the interval.
  void know_feature_totals(std::vector<double> totals) { feature_totals_ = std::move(totals); }
  /// The estimate is then the plain weighted sum, as other tools would give for the same points. The fit on what the
  /// logical gear counted serves only to find the interval.
  void keep_weights() { keeps_weights_ = true; }
  /// With continuous warming, the first estimate finds how each cell of the run behaves. A cell is then a power of two
  /// of these units, and this gives its length.
  uint64_t divide_into_cells(uint64_t unit);
  /// Null until then.
  const Behaviour* behaviour() const { return behaviour_ ? &*behaviour_ : nullptr; }
  /// Those of the latest estimate.
  const std::vector<Interval>& latest_spans() const { return latest_spans_; }
  double latest_cycles() const { return latest_cycles_; }
  /// The part of the latest interval that is for behaviour which no window had, as a share of the cycles.
  double unseen_share() const { return unseen_share_; }
  bool has_threads() const { return course_.threads_from < course_.length; }
  /// A length for units that is as short as a window can well be.
  uint64_t short_unit(bool is_on_chip) const { return is_on_chip ? overlap(true) + 10'000 : 10'000; }
  /// Instructions in detail before a window.
  uint64_t overlap(bool is_on_chip) const;
  Window window_for(Interval span) const;
  /// Of a window that has been simulated.
  double cpi_of(Interval span) const;

  /// Without counters if no window gave a reading.
  timediv::Estimate estimate(const std::vector<Choice>& choices);
  /// `draw` takes how many times larger than its first the sample is to be, a power of two. Without counters if the
  /// sample that the error calls for is over half of the run.
  timediv::Estimate refine(double error, const std::function<std::vector<Choice>(uint64_t)>& draw);

 private:
  void measure(std::vector<Window> windows);
  double margin_by_features(const std::vector<Choice>& choices, double cycles) const;
  std::vector<Interval> warmed_for(const std::vector<Window>& windows) const;

  timediv::Sampler& sampler_;
  const timediv::Course& course_;
  const machine::Machine& machine_;
  const Options& options_;
  /// Empty if it is continuous.
  std::optional<uint64_t> warming_;

  std::optional<Totals> totals_;
  std::vector<double> feature_totals_;
  std::map<InstructionCount, Reading> readings_;  ///< By where their spans begin.
  bool keeps_weights_ = false;
  uint64_t simulated_ = 0;
  uint64_t cell_ = 0;
  std::optional<Behaviour> behaviour_;
  std::vector<Interval> latest_spans_;
  double latest_cycles_ = 0;
  double unseen_share_ = 0;
};

/// Sets an estimate's counters and its interval, given half of that.
void conclude(timediv::Estimate& estimate, const machine::Machine& machine, machine::Counters counters, double margin);

}  // namespace tdsim::policy
