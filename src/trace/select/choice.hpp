// Each method's way from features to weighted sub-traces.
#pragma once

#include "reuse.hpp"
#include "tdsim/statistics/clustering.hpp"
#include "tdsim/trace/selection.hpp"

namespace tdsim::trace {

/// Without their features.
using Representatives = std::vector<Selection::Representative>;

/// Near points miss about as often as each other, in any cache.
statistics::Points points_of(const std::vector<Reuse>& sub_traces);

/// About so many, at random and at least two from each cluster. Where misses are likelier, more are taken.
Representatives sample_clusters(const statistics::Points& points, const statistics::Clustering& clustering,
                                size_t count, uint64_t seed);

/// The one nearest each centre, weighted by its cluster's size. Of several that are alike it is the middle one, since
/// the first is often the program's start, where all misses.
Representatives take_centres(const statistics::Points& points, const statistics::Clustering& clustering);

Representatives draw_at_random(size_t sub_traces, size_t count, uint64_t seed);

}  // namespace tdsim::trace
