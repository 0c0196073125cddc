// The gears count blocks that end at a transfer. Here they are also cut wherever a transfer leads into one.
#include "loop/flow_graph.hpp"

#include <algorithm>
#include <map>
#include <utility>

namespace tdsim::policy {
namespace {

using logical::Blocks;

struct Tally {
  uint64_t runs = 0;
  uint64_t taken = 0;
  Eras eras = 0;
};

/// By the block's index.
std::vector<Tally> count_blocks(timediv::Replay& replay, const timediv::Course& course, Blocks& blocks) {
  logical::FastGears gears(replay.process(), replay.job().method.engine, {.blocks = &blocks});
  std::vector<Tally> tallies;
  const auto run_until = [&](InstructionCount end, Eras era) {
    replay.run_functional(gears, end);
    tallies.resize(blocks.all().size());
    for (Blocks::Block& block : blocks.all()) {
      const uint64_t runs = std::exchange(block.exits, 0);
      const uint64_t taken = std::exchange(block.taken, 0);
      Tally& tally = tallies[block.index];
      if (runs != 0 && era != 0) tally = {tally.runs + runs, tally.taken + taken, tally.eras | era};
    }
  };
  const uint64_t era_length = course.instructions() / era_count + 1;
  uint64_t done = 0;
  for (const timediv::Interval& part : course.measured) {
    run_until(part.begin, 0);
    for (InstructionCount position = part.begin; position < part.end;) {
      const uint64_t step = std::min(part.end - position, era_length - done % era_length);
      run_until(position += step, Eras{1} << done / era_length);
      done += step;
    }
  }
  return tallies;
}

/// Where a block leads, and how often.
using Ways = std::vector<std::pair<Address, uint64_t>>;

Ways ways_from(const Blocks::Block& block, const Tally& tally, Blocks& blocks) {
  using enum isa::Kind;
  const isa::Kind kind = block.ending.kind;
  const Address target = block.last + static_cast<uint64_t>(block.ending.immediate);
  Ways ways;
  if (kind == jump || tally.taken != 0) ways.emplace_back(target, kind == jump ? tally.runs : tally.taken);
  if ((kind == branch || isa::is_call(kind)) && tally.runs > tally.taken)
    ways.emplace_back(block.last + block.ending.length, tally.runs - tally.taken);
  if (kind != indirect_jump) return ways;
  for (const uint64_t entry : blocks.targets_of(block.last)) {
    if (entry != 0) ways.emplace_back(entry, 0);
  }
  return ways;
}

}  // namespace

FlowGraph trace_flow(timediv::Sampler& sampler) {
  const std::unique_ptr<timediv::Replay> replay = sampler.replay();
  Blocks blocks(replay->process().memory(), Blocks::Edges::counted);
  const std::vector<Tally> tallies = count_blocks(*replay, sampler.course(), blocks);
  const auto has_run = [&](const Blocks::Block& block) {
    return block.index < tallies.size() && tallies[block.index].runs != 0;
  };

  std::vector<Ways> ways(tallies.size());
  std::map<Address, uint64_t> arrivals;
  for (size_t index = 0; index < tallies.size(); ++index) {
    if (tallies[index].runs == 0) continue;
    ways[index] = ways_from(blocks.all()[index], tallies[index], blocks);
    std::erase_if(ways[index], [&](const auto& way) { return !has_run(blocks.at(way.first)); });
    for (const auto& [entry, count] : ways[index]) arrivals[entry] += count;
  }
  FlowGraph graph;
  for (const auto& [entry, count] : arrivals) graph.push_back({.address = entry, .known_arrivals = count});

  for (size_t index = graph.size(); index-- != 0;) {
    FlowNode& node = graph[index];
    const size_t block = blocks.at(node.address).index;
    node.eras = tallies[block].eras;
    node.runs = tallies[block].runs;
    if (index + 1 < graph.size() && blocks.at(graph[index + 1].address).index == block) {
      FlowNode& next = graph[index + 1];
      node.runs = next.runs - std::min(next.runs, next.known_arrivals);
      node.edges.push_back({index + 1, node.runs});
      next.known_arrivals += node.runs;
      continue;
    }
    for (const auto& [entry, count] : ways[block])
      node.edges.push_back(
          {static_cast<size_t>(std::ranges::lower_bound(graph, entry, {}, &FlowNode::address) - graph.begin()), count});
  }
  return graph;
}

}  // namespace tdsim::policy
