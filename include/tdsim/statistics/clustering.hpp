// Three ways to put units that are alike together.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace tdsim::statistics {

struct Points {
  size_t dimensions = 1;
  /// A point at a time.
  std::vector<float> values;

  size_t size() const { return values.size() / dimensions; }
  std::span<const float> operator[](size_t index) const {
    return std::span(values).subspan(index * dimensions, dimensions);
  }
  void add(std::span<const float> point) { values.insert(values.end(), point.begin(), point.end()); }

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& dimensions& values;
  }
};

/// No cluster is empty.
struct Clustering {
  std::vector<uint32_t> labels;
  size_t count = 0;

  std::vector<std::vector<size_t>> members() const {
    std::vector<std::vector<size_t>> all(count);
    for (size_t unit = 0; unit < labels.size(); ++unit) all[labels[unit]].push_back(unit);
    return all;
  }
};

/// Gives fewer clusters only if there are too few different points. Of very many points, a sample places the centres.
Clustering k_means(const Points& points, size_t clusters, uint64_t seed);
/// For each cluster, the point that is nearest to its mean.
std::vector<size_t> representatives(const Points& points, const Clustering& clustering);

/// How many of these costs give their mean within `error`, 19 times in 20: (1.96 / error × deviation / mean)².
uint64_t sample_size(std::span<const double> costs, double error);
/// Splits clusters in two for as long as that makes the sum of their sample sizes smaller. The cheapest is first.
Clustering x_means(std::span<const double> costs, double error);

/// The index of the nearest of some points, of which there must be one.
size_t nearest(const Points& points, std::span<const float> point);

/// Stands for any number of points by a few leaders, each of which has all that came within a radius of it.
class Leaders {
 public:
  Leaders(size_t dimensions, float radius) : points_{dimensions}, radius_(radius) {}

  /// Returns its leader's index.
  size_t add(std::span<const float> point);
  const Points& points() const { return points_; }
  const std::vector<uint64_t>& followers() const { return followers_; }

 private:
  /// After so many, a point follows the nearest however far that is.
  static constexpr size_t most = 1024;

  Points points_;
  float radius_;
  std::vector<uint64_t> followers_;
  size_t latest_ = 0;
};

/// DBSCAN, where each point counts as so many. One with `least` within `radius` is a core point. The noise, if there
/// is any, is the last cluster. Its time is quadratic, so many points should first be given leaders.
Clustering dbscan(const Points& points, std::span<const uint64_t> counts, float radius, uint64_t least);

}  // namespace tdsim::statistics
