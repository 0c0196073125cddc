// In one dimension the best split in two is found exactly, so nothing here is random.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "matrices.hpp"

namespace tdsim::statistics {
namespace {

using Costs = std::span<const double>;

Eigen::Map<const Eigen::ArrayXd> as_array(Costs costs) { return {costs.data(), std::ssize(costs)}; }

/// The size of the first part of the 2-means of sorted costs: that with the most variance between the parts.
size_t best_split(Costs costs) {
  const double mean = as_array(costs).mean();
  size_t best = 1;
  double most = -1;
  double sum = 0;
  for (size_t size = 1; size < costs.size(); ++size) {
    sum += costs[size - 1] - mean;
    const double between = sum * sum / static_cast<double>(size * (costs.size() - size));
    if (between <= most || costs[size] == costs[size - 1]) continue;
    most = between;
    best = size;
  }
  return best;
}

/// Appends the sizes of the clusters, and returns the sum of their sample sizes. A split that gains nothing by itself
/// is kept if those below it do.
uint64_t divide(Costs costs, double error, int depth, std::vector<size_t>& sizes) {
  constexpr int deepest = 64;
  const uint64_t whole = sample_size(costs, error);
  if (whole > 2 && depth < deepest) {
    const size_t before = sizes.size();
    const size_t split = best_split(costs);
    uint64_t parts = divide(costs.first(split), error, depth + 1, sizes);
    parts += divide(costs.subspan(split), error, depth + 1, sizes);
    if (parts < whole) return parts;
    sizes.resize(before);
  }
  sizes.push_back(costs.size());
  return whole;
}

}  // namespace

uint64_t sample_size(Costs costs, double error) {
  const double mean = as_array(costs).mean();
  if (mean <= 0) return 1;
  const double deviation = std::sqrt((as_array(costs) - mean).square().mean());
  const double size = std::ceil(std::pow(1.96 / error * deviation / mean, 2));
  return static_cast<uint64_t>(std::clamp(size, 1.0, static_cast<double>(costs.size())));
}

Clustering x_means(Costs costs, double error) {
  if (costs.empty()) return {};
  std::vector<size_t> order(costs.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [costs](size_t unit) { return costs[unit]; });
  std::vector<double> sorted(costs.size());
  std::ranges::transform(order, sorted.begin(), [costs](size_t unit) { return costs[unit]; });

  std::vector<size_t> sizes;
  divide(sorted, error, 0, sizes);
  Clustering clustering{std::vector<uint32_t>(costs.size()), sizes.size()};
  auto unit = order.begin();
  for (uint32_t cluster = 0; cluster < sizes.size(); ++cluster) {
    for (size_t left = sizes[cluster]; left != 0; --left) clustering.labels[*unit++] = cluster;
  }
  return clustering;
}

}  // namespace tdsim::statistics
