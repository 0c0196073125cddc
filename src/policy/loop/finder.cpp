// A loop is a strongly connected part of the flow graph, and the loops within it are what stays connected without its
// header. The fewer times that a loop is entered, the further out it is, whichever function it is in.
#include "loop/finder.hpp"

#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/strong_components.hpp>

#include <algorithm>
#include <bit>
#include <numeric>
#include <tuple>
#include <utility>

#include "loop/flow_graph.hpp"

namespace tdsim::policy {
namespace {

constexpr uint64_t plenty_of_iterations = 20;
constexpr uint64_t fewest_iterations = 6;
constexpr uint64_t fewest_for_each_entry = 4;
constexpr uint64_t shortest_iteration = 10'000;
constexpr int fewest_eras = 6;

/// In rising order.
using Members = std::vector<size_t>;

struct Loop {
  Address place;
  uint64_t iterations = 0;
  uint64_t entries = 0;
  Eras eras = 0;
};

/// A loop that is entered once runs from its first iteration to its last. Another may only skip an era or two,
/// and not even that if its iterations come in bursts.
Eras eras_of(Eras seen, uint64_t iterations, uint64_t entries) {
  const uint64_t longest_skip = entries == 1 ? era_count : 2 * era_count / std::max<uint64_t>(iterations, 1) + 1;
  Eras filled = seen;
  for (Eras rest = seen; !std::has_single_bit(rest); rest &= rest - 1) {
    const auto from = static_cast<unsigned>(std::countr_zero(rest));
    const auto to = static_cast<unsigned>(std::countr_zero(rest & (rest - 1)));
    if (to - from <= longest_skip) filled |= low_bits(to) & ~low_bits(from);
  }
  const auto expected = std::min(iterations, static_cast<uint64_t>(std::popcount(filled)));
  return entries == 1 || 2 * static_cast<uint64_t>(std::popcount(seen)) >= expected ? filled : seen;
}

/// The strongly connected components of a part of the graph that have a cycle in them.
std::vector<Members> cycles_among(const FlowGraph& graph, const Members& part) {
  boost::adjacency_list<boost::vecS, boost::vecS, boost::directedS> edges(part.size());
  for (size_t from = 0; from < part.size(); ++from) {
    for (const FlowNode::Edge& edge : graph[part[from]].edges) {
      const auto to = std::ranges::lower_bound(part, edge.to);
      if (to != part.end() && *to == edge.to) add_edge(from, static_cast<size_t>(to - part.begin()), edges);
    }
  }
  std::vector<size_t> labels(part.size());
  std::vector<Members> components(part.empty() ? 0 : strong_components(edges, labels.data()));
  for (size_t index = 0; index < part.size(); ++index) components[labels[index]].push_back(part[index]);
  std::erase_if(components, [&](const Members& members) {
    return members.size() == 1 && std::ranges::count(graph[members[0]].edges, members[0], &FlowNode::Edge::to) == 0;
  });
  return components;
}

/// Its header is where it is most often entered. That is taken out of the members.
Loop take_header(const FlowGraph& graph, Members& members) {
  std::vector<uint64_t> entries(members.size());
  std::ranges::transform(members, entries.begin(), [&](size_t node) { return graph[node].known_arrivals; });
  uint64_t exits = 0;
  for (const size_t node : members) {
    for (const auto& [to, count] : graph[node].edges) {
      const auto inside = std::ranges::lower_bound(members, to);
      inside != members.end() && *inside == to ? entries[static_cast<size_t>(inside - members.begin())] -= count
                                               : exits += count;
    }
  }
  const auto place = members.begin() + (std::ranges::max_element(entries) - entries.begin());
  const FlowNode& header = graph[*place];
  members.erase(place);
  const uint64_t entered = std::max({std::accumulate(entries.begin(), entries.end(), uint64_t{0}), exits, uint64_t{1}});
  return {header.address, header.runs, entered, eras_of(header.eras, header.runs, entered)};
}

std::vector<Loop> loops_in(const FlowGraph& graph) {
  std::vector<Members> open{Members(graph.size())};
  std::iota(open.front().begin(), open.front().end(), 0);
  std::vector<Loop> found;
  while (!open.empty()) {
    const Members part = std::move(open.back());
    open.pop_back();
    for (Members& members : cycles_among(graph, part)) {
      if (std::ranges::none_of(members, [&](size_t node) { return graph[node].runs >= fewest_iterations; })) continue;
      found.push_back(take_header(graph, members));
      open.push_back(std::move(members));
    }
  }
  return found;
}

/// Takes each that mostly runs when none of those before it does. None, unless they cover half of the run.
std::vector<Address> choose(const std::vector<Loop>& loops, uint64_t least_iterations, uint64_t instructions) {
  std::vector<Address> places;
  Eras covered = 0;
  for (const Loop& loop : loops) {
    if (loop.iterations < std::max(least_iterations, fewest_for_each_entry * loop.entries)) continue;
    const int own = std::popcount(loop.eras);
    const int fresh = std::popcount(loop.eras & ~covered);
    const uint64_t length = instructions / era_count * static_cast<uint64_t>(own) / loop.iterations;
    if (length < shortest_iteration || fresh < fewest_eras || 4 * fresh < 3 * own) continue;
    places.push_back(loop.place);
    covered |= loop.eras;
  }
  return 2 * std::popcount(covered) >= int{era_count} ? places : std::vector<Address>();
}

}  // namespace

std::vector<Address> find_loops(timediv::Sampler& sampler) {
  const timediv::Course& course = sampler.course();
  std::vector<Loop> loops = loops_in(trace_flow(sampler));
  // Outermost first, but those that last for most of the run before the others.
  std::ranges::sort(loops, {}, [](const Loop& loop) {
    const int eras = std::popcount(loop.eras);
    return std::tuple(2 * eras < int{era_count}, loop.entries, -eras, loop.iterations, loop.place.value());
  });

  // One that each thread enters for itself is only good if none lies round it.
  std::vector<Loop> preferred = loops;
  if (course.threads_from < course.length)
    std::erase_if(preferred, [&](const Loop& loop) { return loop.entries >= sampler.job().machine.core.count; });
  std::vector<Address> places = choose(preferred, plenty_of_iterations, course.instructions());
  return places.empty() ? choose(loops, fewest_iterations, course.instructions()) : places;
}

}  // namespace tdsim::policy
