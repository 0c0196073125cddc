// Samples the iterations of an outer loop, after Abe, Taguchi, Kimura and Kasahara: x-means clusters them by cost, each
// cluster has a sample of the size that its variance calls for, and each sampled iteration stands for its share of
// them.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <queue>
#include <set>

#include "loop/costs_file.hpp"
#include "loop/finder.hpp"
#include "loop/iterations.hpp"
#include "profile.hpp"
#include "sampling.hpp"
#include "tdsim/statistics/clustering.hpp"
#include "tdsim/support/plain_archive.hpp"
#include "tdsim/support/quantities.hpp"
#include "windows/study.hpp"
#include "windows/units.hpp"

namespace tdsim::policy {
namespace {

/// The paper's, for each cluster. The covariates make the total much surer than that.
constexpr double cluster_error = 0.05;
constexpr double loop_error = 0.01;
// The least that an interval can rest on.
constexpr uint64_t fewest_samples = 10;
constexpr uint64_t fewest_instructions = 2'000'000;
/// As many as all of the run would get, were it outside the loop.
constexpr double outside_windows = 400;

struct Cluster {
  std::vector<size_t> members;
  uint64_t sample_size = 1;
  double cost = 0;
};

class Design {
 public:
  Design(const Iterations& iterations, const std::vector<Address>& places, const timediv::Course& course,
         const Study& study, const Options& options)
      : iterations_(iterations),
        places_(places),
        course_(course),
        study_(study),
        options_(options),
        outside_(iterations.before) {
    for (uint32_t loop = 0; loop < places.size(); ++loop) add_clusters(loop);
    std::ranges::sort(outside_, {}, &Interval::begin);
  }

  size_t clusters() const { return clusters_.size(); }
  /// In the latest draw.
  uint64_t sampled() const { return sampled_.size(); }

  std::vector<timediv::Estimate::Unit> chart() const {
    std::vector<timediv::Estimate::Unit> units;
    for (size_t cluster = 0; cluster < clusters_.size(); ++cluster) {
      for (const size_t index : clusters_[cluster].members)
        units.push_back({index, iterations_.all[index].cost, cluster, sampled_.contains(index)});
    }
    return units;
  }

  std::vector<Choice> draw(uint64_t scale) {
    std::vector<Choice> choices;
    sampled_.clear();
    const std::vector<uint64_t> sizes = sample_sizes(scale);
    for (size_t stratum = 0; stratum < clusters_.size(); ++stratum) {
      std::vector<size_t> members = clusters_[stratum].members;
      statistics::Random(options_.seed, stratum).choose(std::span(members), sizes[stratum]);
      const double weight = static_cast<double>(members.size()) / static_cast<double>(sizes[stratum]);
      for (const size_t index : std::span(members).first(sizes[stratum])) {
        choices.push_back({window_for(index), stratum, weight});
        sampled_.insert(index);
      }
    }
    draw_outside(scale, choices);
    return choices;
  }

 private:
  /// One that is far longer than most has other code in it, and is better sampled in parts.
  void add_clusters(uint32_t loop) {
    std::vector<uint64_t> lengths;
    for (const Iteration& one : iterations_.all) {
      if (one.loop == loop) lengths.push_back(one.span.length());
    }
    if (lengths.empty()) return;
    std::ranges::nth_element(lengths, lengths.begin() + std::ssize(lengths) / 2);
    const uint64_t longest =
        study_.has_threads() ? ~uint64_t{0} : std::max(10 * lengths[lengths.size() / 2], course_.instructions() / 500);

    std::vector<size_t> indices;
    std::vector<double> costs;
    for (size_t index = 0; index < iterations_.all.size(); ++index) {
      const Iteration& one = iterations_.all[index];
      if (one.loop != loop) continue;
      if (one.is_last || one.span.length() > longest) {
        outside_.push_back(one.span);
        continue;
      }
      indices.push_back(index);
      costs.push_back(one.cost);
    }
    const double error = std::max(cluster_error, options_.error.value_or(0));
    for (const std::vector<size_t>& members : statistics::x_means(costs, error).members()) {
      Cluster& cluster = clusters_.emplace_back();
      std::vector<double> own;
      for (const size_t member : members) {
        cluster.members.push_back(indices[member]);
        cluster.cost += costs[member];
        own.push_back(costs[member]);
      }
      cluster.sample_size = statistics::sample_size(own, error);
    }
  }

  /// Each beyond the paper's goes to the cluster where it takes most off the variance. A rare, costly cluster may hold
  /// all of that, since no other iteration predicts its own, so every cluster grows with the scale.
  std::vector<uint64_t> sample_sizes(uint64_t scale) const {
    std::vector<uint64_t> sizes;
    std::priority_queue<std::pair<double, size_t>> gains;
    const auto offer = [&](size_t index) {
      if (sizes[index] == clusters_[index].members.size()) return;
      gains.emplace(clusters_[index].cost / std::sqrt(static_cast<double>(sizes[index] * (sizes[index] + 1))), index);
    };
    uint64_t total = 0;
    uint64_t by_paper = 0;
    for (const Cluster& cluster : clusters_) {
      by_paper += cluster.sample_size;
      total += sizes.emplace_back(std::min<uint64_t>(scale * cluster.sample_size, cluster.members.size()));
      offer(sizes.size() - 1);
    }
    const uint64_t count = iterations_.all.size();
    const auto by_length = static_cast<uint64_t>(Uint128{fewest_instructions} * count / course_.instructions());
    const uint64_t least = std::min(std::max(fewest_samples, by_length), std::max<uint64_t>(count / 8, 2));
    for (const uint64_t wanted = scale * std::max(by_paper, least); total < wanted && !gains.empty(); ++total) {
      const size_t index = gains.top().second;
      gains.pop();
      ++sizes[index];
      offer(index);
    }
    return sizes;
  }

  Window window_for(size_t index) const {
    Window window = study_.window_for(iterations_.all[index].span);
    if (!window.is_on_chip) return window;
    // Only the visits in this measured part are known.
    size_t first = index;
    const auto follows_on = [this](size_t later) { return later != 0 && !iterations_.all[later - 1].is_last; };
    while (follows_on(first) && iterations_.all[first - 1].span.begin > window.launch) --first;
    if (!follows_on(first) && course_.measured.size() > 1)
      window.launch = std::max(window.launch, iterations_.all[first].span.begin);
    window.visits = {places_, iterations_.thread,
                     index - first + (iterations_.all[first].span.begin > window.launch ? 1 : 0)};
    return window;
  }

  /// What has threads in it needs longer windows, and is a stratum of its own.
  void draw_outside(uint64_t scale, std::vector<Choice>& choices) const {
    for (const bool is_on_chip : {false, true}) {
      std::vector<Interval> parts;
      double instructions = 0;
      for (const Interval& part : outside_) {
        const InstructionCount edge = std::clamp(course_.threads_from, part.begin, part.end);
        parts.push_back(is_on_chip ? Interval{edge, part.end} : Interval{part.begin, edge});
        instructions += static_cast<double>(parts.back().length());
      }
      const Units units(parts, study_.short_unit(is_on_chip));
      const double share = instructions / static_cast<double>(course_.instructions());
      const double count = is_on_chip ? std::max(2.0, 30 * share) : std::max(10.0, outside_windows * share);
      const std::vector<Interval> spans = units.spread_evenly(static_cast<uint64_t>(count) * scale, options_.seed);
      for (const Interval& span : spans) {
        choices.push_back({study_.window_for(span), clusters_.size() + (is_on_chip ? 1 : 0),
                           static_cast<double>(units.size()) / static_cast<double>(spans.size())});
      }
    }
  }

  const Iterations& iterations_;
  const std::vector<Address>& places_;
  const timediv::Course& course_;
  const Study& study_;
  const Options& options_;
  std::vector<Interval> outside_;
  std::vector<Cluster> clusters_;
  std::set<size_t> sampled_;
};

class LoopSampling final : public Sampling {
 public:
  explicit LoopSampling(const Options& options) : Sampling(options), stored_(options.profile, "loop") {
    constexpr size_t largest = size_t{512} << 20;
    if (!options.costs.empty()) native_costs_ = read_costs({options.costs, read_text_file(options.costs, largest)});
  }

  timediv::Estimate estimate(timediv::Sampler& sampler) override {
    const timediv::Course& course = sampler.course();
    const std::vector<Address> places = obtain_places(sampler);
    auto iterations = from_bytes<Iterations>(sampler.noted(note_for("iterations", to_bytes(places)),
                                                           [&] { return to_bytes(list_iterations(sampler, places)); }));
    std::vector<timediv::Estimate::Loop> loops(places.size());
    for (size_t loop = 0; loop < places.size(); ++loop) loops[loop].place = course.atlas.describe(places[loop]);
    for (const Iteration& one : iterations.all) ++loops[one.loop].iterations;
    for (size_t loop = 0; loop < options().loops.size(); ++loop) {
      if (loop < loops.size() && loops[loop].iterations == 0)
        throw Error("the measured part of the run never comes to --loop {}; give another place, or leave it out",
                    loops[loop].place);
    }
    if (!native_costs_.empty()) take_native_costs(iterations, loops);

    Study study(sampler, options(), Study::Warming::before_windows);
    study.know_totals(iterations.totals);
    Design design(iterations, places, course, study, options());
    timediv::Estimate result =
        study.refine(options().error.value_or(loop_error), std::bind_front(&Design::draw, &design));
    result.unit_name = "iterations";
    result.units = iterations.all.size();
    result.detailed_units = design.sampled();
    result.clusters = design.clusters();
    result.loops = loops;
    result.charted = design.chart();
    result.height_name = "cost";
    for (const auto& [place, count] : loops)
      result.notes.push_back(fmt::format("the loop at {} has {} iterations", place, format_grouped(count)));
    if (places.empty() && result.counters)
      result.notes.emplace_back("no loop has enough long iterations, so the windows lie evenly over the run");
    return result;
  }

 private:
  std::vector<Address> obtain_places(timediv::Sampler& sampler) const {
    std::vector<Address> places;
    for (const std::string& name : options().loops) {
      const Address place = sampler.course().atlas.locate(name);
      if (std::ranges::count(places, place) == 0) places.push_back(place);
    }
    auto found = from_bytes<std::vector<Address>>(stored_.obtain(sampler, note_for("loops", to_bytes(places)), [&] {
      return to_bytes(places.empty() ? find_loops(sampler) : places);
    }));
    return places.empty() ? found : places;
  }

  void take_native_costs(Iterations& iterations, const std::vector<timediv::Estimate::Loop>& loops) const {
    if (native_costs_.size() != iterations.all.size()) {
      throw Error("{} has {} rows of costs, but the run has {} iterations{}; give a row for each, or the right --loop",
                  options().costs.string(), native_costs_.size(), iterations.all.size(),
                  loops.size() == 1 ? " of the loop at " + loops.front().place : "");
    }
    for (size_t index = 0; index < native_costs_.size(); ++index) iterations.all[index].cost = native_costs_[index];
  }

  ProfileFile stored_;
  std::vector<double> native_costs_;
};

}  // namespace

std::unique_ptr<timediv::Policy> make_loop(const Options& options) { return std::make_unique<LoopSampling>(options); }

}  // namespace tdsim::policy
