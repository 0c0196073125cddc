#include "loop/iterations.hpp"

#include <algorithm>
#include <map>
#include <optional>
#include <utility>

#include "tdsim/support/error.hpp"
#include "tdsim/support/quantities.hpp"
#include "windows/costs.hpp"

namespace tdsim::policy {
namespace {

constexpr size_t most_iterations = 10'000'000;
constexpr size_t hot_blocks = 40;

class Lister final : public logical::Watcher {
 public:
  Lister(timediv::Replay& replay, const timediv::Course& course, const std::vector<Address>& loops)
      : replay_(replay), course_(course), loops_(loops), tables_(replay.job().machine), warmer_(tables_) {
    for (const Address place : loops) places.add(place);
  }

  Iterations run() {
    logical::Blocks blocks(replay_.process().memory());
    std::map<Address, uint64_t> in_blocks;
    logical::FastGears gears(replay_.process(), replay_.job().method.engine, {this, &blocks});
    replay_.run_functional(gears, replay_.job().warming_begins());
    for (const Interval& part : course_.measured) {
      replay_.run_logical(gears, part.begin, warmer_);
      warmer_.take_counters();
      for (logical::Blocks::Block& block : blocks.all()) block.instructions = 0;
      part_ = part;
      begin_ = part.begin;
      if (places.contains(replay_.process().hart().pc)) arrive(replay_.process().hart());
      replay_.run_logical(gears, part.end, warmer_);
      close(part.end, true);
      for (const logical::Blocks::Block& block : blocks.all()) {
        if (block.instructions != 0) in_blocks[block.last] += block.instructions;
      }
    }
    keep_hottest({in_blocks.begin(), in_blocks.end()});
    return std::move(found_);
  }

 private:
  void keep_hottest(std::vector<std::pair<Address, uint64_t>> blocks) {
    std::ranges::stable_sort(blocks, std::greater(), &std::pair<Address, uint64_t>::second);
    blocks.resize(std::min(blocks.size(), hot_blocks));
    for (const auto& [block, instructions] : blocks) {
      found_.totals.blocks.push_back(block);
      found_.totals.in_blocks.push_back(instructions);
    }
  }

  bool arrive(const isa::Hart& hart) override {
    if (hart.executed < part_.begin || hart.executed >= part_.end) return false;
    if (found_.all.empty() && !loop_) found_.thread = hart.registers[isa::tp];
    if (course_.threads_from < course_.length && hart.registers[isa::tp] != found_.thread) return false;
    close(hart.executed, false);
    loop_ = static_cast<uint32_t>(std::ranges::find(loops_, hart.pc) - loops_.begin());
    if (found_.all.size() == most_iterations)
      throw Error("the loop has over {} iterations; give --loop one that is further out",
                  format_grouped(most_iterations));
    return false;
  }

  void close(InstructionCount end, bool is_last) {
    machine::Counters counters = warmer_.take_counters();
    counters["instructions"] = end - begin_;
    found_.totals.counters += counters;
    const Interval span{std::exchange(begin_, end), end};
    const std::optional<uint32_t> loop = std::exchange(loop_, std::nullopt);
    if (span.length() == 0) return;
    loop ? found_.all.push_back({span, modelled_cycles(replay_.job().machine, counters), *loop, is_last})
         : found_.before.push_back(span);
  }

  timediv::Replay& replay_;
  const timediv::Course& course_;
  const std::vector<Address>& loops_;
  tables::Tables tables_;
  logical::Warmer warmer_;

  Iterations found_;
  Interval part_;
  InstructionCount begin_;
  std::optional<uint32_t> loop_;  ///< Of the iteration that is under way.
};

}  // namespace

Iterations list_iterations(timediv::Sampler& sampler, const std::vector<Address>& places) {
  return std::make_unique<Lister>(*sampler.replay(), sampler.course(), places)->run();
}

}  // namespace tdsim::policy
