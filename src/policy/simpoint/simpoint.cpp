// Intervals that run the same code are put together by k-means, and the one nearest each centre stands for them.
#include <boost/algorithm/string/case_conv.hpp>

#include <algorithm>
#include <cmath>

#include "profile.hpp"
#include "sampling.hpp"
#include "signatures.hpp"
#include "simpoint/files.hpp"
#include "simpoint/vectors.hpp"
#include "tdsim/support/plain_archive.hpp"
#include "tdsim/support/quantities.hpp"
#include "windows/study.hpp"

namespace tdsim::policy {
namespace {

constexpr double simpoint_error = 0.04;
constexpr double usual_points = 64;
constexpr uint64_t most_intervals = 10'000'000;
/// Code that stays the same may yet slow down, so time is one more axis. This is its length.
constexpr float time_axis = 0.1F;

/// A round number that gives several thousand intervals.
uint64_t interval_for(uint64_t instructions) {
  uint64_t interval = 50'000;
  for (int step = 0; interval < 10'000'000 && instructions / interval > 10'000; ++step)
    interval = step % 3 == 2 ? interval * 5 / 2 : interval * 2;
  return interval;
}

bool is_text(const std::filesystem::path& profile) {
  const std::filesystem::path name = boost::algorithm::to_lower_copy(profile.filename().string());
  const std::filesystem::path suffix = name.extension();
  return suffix == ".bb" ||
         (name.stem().extension() == ".bb" && (suffix == ".gz" || suffix == ".xz" || suffix == ".zst"));
}

std::vector<SimulationPoint> load_points(std::filesystem::path path) {
  constexpr size_t largest = 16 << 20;
  if (std::error_code error; path.extension() != ".simpoints" && !std::filesystem::is_regular_file(path, error))
    path += ".simpoints";
  const TextFile simpoints{path, read_text_file(path, largest)};
  path.replace_extension(".weights");
  return read_points(simpoints, {path, read_text_file(path, largest)});
}

/// In twos and threes, or more.
std::vector<uint32_t> group(const statistics::Points& points, uint64_t seed) {
  statistics::Clustering groups = statistics::k_means(points, (points.size() + 1) / 2, seed);
  for (size_t index = 0; index < points.size() && points.size() > 1; ++index) {
    if (std::ranges::count(groups.labels, groups.labels[index]) > 1) continue;
    statistics::Points others = points;
    others.values[index * points.dimensions] = 1e6;
    groups.labels[index] = groups.labels[statistics::nearest(others, points[index])];
  }
  return groups.labels;
}

/// An interval's length, and its basic-block vector before that is normalised. Cycles are nearly linear in them.
std::vector<double> features_of(std::span<const float> signature, uint64_t length) {
  std::vector<double> features{static_cast<double>(length)};
  for (const float value : signature) features.push_back(features.front() * value);
  return features;
}

std::vector<double> sum_of_features(const statistics::Points& signatures, const Units& units) {
  std::vector<double> sum(1 + signature_size);
  for (size_t unit = 0; unit < units.size(); ++unit)
    std::ranges::transform(sum, features_of(signatures[unit], units[unit].length()), sum.begin(), std::plus());
  return sum;
}

/// Code that stays the same may have a rare phase with far more misses. Once the logical gear has shown one, the cost
/// takes the place of time, and a factor of two in it weighs as much as a change of the code does.
void add_cost_axis(statistics::Points& signatures, const Units& units, const Behaviour& behaviour) {
  for (size_t unit = 0; unit < units.size(); ++unit)
    signatures.values[(unit + 1) * signature_size - 1] =
        static_cast<float>(std::log2(behaviour.serial_cpi_of(units[unit])));
}

class SimPoint final : public Sampling {
 public:
  explicit SimPoint(const Options& options)
      : Sampling(options), stored_(is_text(options.profile) ? "" : options.profile, "simpoint") {
    if (std::error_code error; is_text(options.profile)) {
      if (std::filesystem::exists(options.profile, error)) given_vectors_ = read_vectors(options.profile);
      if (!given_vectors_) require_room_for_profile(options.profile);
      if (!given_vectors_ && options.profile.extension() != ".bb" && options.profile.extension() != ".gz")
        throw Error("there is no {}, and tdsim writes only .bb and .bb.gz; check its path", options.profile.string());
    }
    if (options.simpoints.empty()) return;
    given_points_ = load_points(options.simpoints);
    if (!options.interval && options.profile.empty())
      throw Error("--simpoints needs --interval too, since its files do not say how long their intervals are");
  }

  timediv::Estimate estimate(timediv::Sampler& sampler) override {
    Study study(sampler, options(), Study::Warming::continuous);
    study.keep_weights();
    Vectors vectors = obtain_vectors(sampler, study);
    const Units units(sampler.course().measured, vectors.interval);
    fit(vectors, units);
    const auto instructions = static_cast<double>(sampler.course().instructions());

    std::vector<SimulationPoint> points = given_points_;
    const auto choices = [&] {
      study.know_feature_totals(sum_of_features(vectors.signatures, units));
      return choices_for(points, vectors.signatures, units, study, instructions);
    };
    timediv::Estimate result;
    if (points.empty()) {
      const double error = options().error.value_or(simpoint_error);
      const double first =
          std::min(usual_points * std::pow(simpoint_error / error, 2), static_cast<double>(units.size()) / 10);
      // The interval is much wider than the usual error, so more points are taken only if it is asked for.
      const auto draw = [&](uint64_t scale) {
        if (study.behaviour() != nullptr) add_cost_axis(vectors.signatures, units, *study.behaviour());
        points = choose(vectors.signatures, units, static_cast<size_t>(std::max(first, 8.0)) * scale, instructions);
        return choices();
      };
      result = study.refine(options().error.value_or(1), draw);
      if (result.counters && !options().error && study.unseen_share() > simpoint_error / 4)
        result = study.refine(1, draw);
    } else {
      result = study.estimate(choices());
    }
    if (!points.empty()) result.files = write_points(points, "run");
    if (result.counters) result.charted = chart_of(points, vectors.signatures, units, study);
    result.height_name = "CPI of the nearest point";
    result.unit_name = "intervals";
    result.units = units.size();
    result.unit_length = vectors.interval;
    result.clusters = result.counters ? points.size() : 0;
    return result;
  }

 private:
  Vectors obtain_vectors(timediv::Sampler& sampler, const Study& study) const {
    if (given_vectors_) return {options().interval.value_or(given_vectors_->interval), given_vectors_->signatures};
    const uint64_t instructions = sampler.course().instructions();
    const uint64_t interval =
        options().interval.value_or(std::max(interval_for(instructions), study.short_unit(study.has_threads())));
    if (instructions / interval > most_intervals)
      throw Error("--interval {} makes over {} intervals; give a longer one", interval, format_grouped(most_intervals));
    const std::filesystem::path text = is_text(options().profile) ? options().profile : "";
    auto vectors =
        from_bytes<Vectors>(stored_.obtain(sampler, fmt::format("vectors {} {}", interval, text.string()),
                                           [&] { return to_bytes(collect_vectors(sampler, interval, text)); }));
    if (options().interval.value_or(vectors.interval) != vectors.interval)
      throw Error("--profile {} has intervals of {}; give that --interval, or another file", options().profile.string(),
                  vectors.interval);
    return vectors;
  }

  static std::vector<timediv::Estimate::Unit> chart_of(const std::vector<SimulationPoint>& points,
                                                       const statistics::Points& signatures, const Units& units,
                                                       const Study& study) {
    constexpr size_t most = 2000;
    std::vector<timediv::Estimate::Unit> chart;
    statistics::Points chosen{signature_size};
    for (const SimulationPoint& point : points) {
      chosen.add(signatures[point.interval]);
      chart.push_back({point.interval, study.cpi_of(units[point.interval]), chart.size(), true});
    }
    for (size_t unit = 0; unit < units.size(); unit += units.size() / most + 1) {
      const timediv::Estimate::Unit nearest = chart[statistics::nearest(chosen, signatures[unit])];
      if (nearest.index != unit) chart.push_back({unit, nearest.height, nearest.cluster});
    }
    return chart;
  }

  /// Checks what was given against the run, and adds the axis of time.
  void fit(Vectors& vectors, const Units& units) const {
    statistics::Points& points = vectors.signatures;
    // Other tools leave out a last interval that is short.
    if (points.size() != 0 && points.size() + 1 == units.size())
      points.add(std::vector(points.values.end() - signature_size, points.values.end()));
    if (points.size() != units.size()) {
      throw Error(
          "{} has {} intervals, but this run has {} of {} instructions; check the program, its input and --interval",
          options().profile.string(), points.size(), units.size(), vectors.interval);
    }
    if (!given_points_.empty() && given_points_.back().interval >= units.size()) {
      throw Error(
          "--simpoints names interval {}, but this run has only {} of {} instructions; check the program, its input "
          "and --interval",
          given_points_.back().interval, units.size(), vectors.interval);
    }
    for (size_t unit = 0; unit < points.size(); ++unit)
      points.values[(unit + 1) * signature_size - 1] =
          time_axis * static_cast<float>(unit) / static_cast<float>(points.size());
  }

  std::vector<SimulationPoint> choose(const statistics::Points& signatures, const Units& units, size_t count,
                                      double instructions) const {
    const statistics::Clustering clustering =
        statistics::k_means(signatures, std::min<size_t>(count, units.size()), options().seed);
    std::vector<SimulationPoint> points;
    for (const size_t unit : statistics::representatives(signatures, clustering)) points.push_back({unit});
    for (size_t unit = 0; unit < units.size(); ++unit)
      points[clustering.labels[unit]].weight += static_cast<double>(units[unit].length()) / instructions;
    std::ranges::sort(points, {}, &SimulationPoint::interval);
    return points;
  }

  /// One point says nothing of how its cluster varies. So neighbours make up strata, which errs on the wide side.
  std::vector<Choice> choices_for(const std::vector<SimulationPoint>& points, const statistics::Points& signatures,
                                  const Units& units, const Study& study, double instructions) const {
    statistics::Points chosen{signature_size};
    for (const SimulationPoint& point : points) chosen.add(signatures[point.interval]);
    const std::vector<uint32_t> groups = group(chosen, options().seed);
    std::vector<Choice> choices;
    for (size_t index = 0; index < points.size(); ++index) {
      const Interval span = units[points[index].interval];
      choices.push_back({study.window_for(span), groups[index],
                         points[index].weight * instructions / static_cast<double>(span.length()),
                         features_of(chosen[index], span.length())});
    }
    return choices;
  }

  ProfileFile stored_;
  std::optional<Vectors> given_vectors_;
  std::vector<SimulationPoint> given_points_;
};

}  // namespace

std::unique_ptr<timediv::Policy> make_simpoint(const Options& options) { return std::make_unique<SimPoint>(options); }

}  // namespace tdsim::policy
