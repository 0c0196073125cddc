// Leaders and DBSCAN.
#include <algorithm>

#include "matrices.hpp"

namespace tdsim::statistics {
namespace {

bool are_within(std::span<const float> one, std::span<const float> other, float radius) {
  return (as_vector(one) - as_vector(other)).squaredNorm() <= radius * radius;
}

}  // namespace

size_t Leaders::add(std::span<const float> point) {
  if (!followers_.empty() && !are_within(points_[latest_], point, radius_)) latest_ = nearest(points_, point);
  if (followers_.empty() || (followers_.size() < most && !are_within(points_[latest_], point, radius_))) {
    latest_ = followers_.size();
    points_.add(point);
    followers_.push_back(0);
  }
  ++followers_[latest_];
  return latest_;
}

Clustering dbscan(const Points& points, std::span<const uint64_t> counts, float radius, uint64_t least) {
  // Only a core point reaches its neighbours.
  std::vector<std::vector<size_t>> reached(points.size());
  for (size_t point = 0; point < points.size(); ++point) {
    uint64_t around = 0;
    for (size_t other = 0; other < points.size(); ++other) {
      if (!are_within(points[point], points[other], radius)) continue;
      reached[point].push_back(other);
      around += counts[other];
    }
    if (around < least) reached[point].clear();
  }

  constexpr uint32_t noise = ~uint32_t{0};
  Clustering clustering{std::vector<uint32_t>(points.size(), noise)};
  for (size_t first = 0; first < points.size(); ++first) {
    if (reached[first].empty() || clustering.labels[first] != noise) continue;
    for (std::vector<size_t> open{first}; !open.empty();) {
      const size_t point = open.back();
      open.pop_back();
      if (clustering.labels[point] != noise) continue;
      clustering.labels[point] = static_cast<uint32_t>(clustering.count);
      open.insert(open.end(), reached[point].begin(), reached[point].end());
    }
    ++clustering.count;
  }
  if (std::ranges::count(clustering.labels, noise) != 0)
    std::ranges::replace(clustering.labels, noise, static_cast<uint32_t>(clustering.count++));
  return clustering;
}

}  // namespace tdsim::statistics
