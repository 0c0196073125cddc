#include "task/block_model.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <vector>

namespace tdsim::policy {
namespace {

constexpr size_t longest = 512;
constexpr double mispredicted_share = 0.1;

struct Need {
  machine::Timing timing;
  uint64_t machine::Units::*units = &machine::Units::integer;
};

Need need_of(const machine::Machine& machine, isa::Kind kind) {
  using enum isa::Kind;
  using machine::Units;
  const machine::Operations& operations = machine.operations;
  switch (kind) {
    case multiply: return {operations.multiply, &Units::multiply};
    case divide: return {operations.divide, &Units::multiply};
    case float_add: return {operations.float_add, &Units::float_add};
    case float_other: return {operations.float_other, &Units::float_add};
    case float_multiply: return {operations.float_multiply, &Units::float_multiply};
    case float_fused: return {operations.float_fused, &Units::float_multiply};
    case float_divide: return {operations.float_divide, &Units::float_multiply};
    case float_sqrt: return {operations.float_sqrt, &Units::float_multiply};
    case load:
    case store:
    case atomic: return {{machine.l1d.latency + 1, 1}, &Units::memory};
    default: return {operations.integer};
  }
}

/// Of the busiest kind of unit, for one lap.
double unit_cycles(const machine::Machine& machine, const std::vector<isa::Instruction>& code) {
  using machine::Units;
  double most = 0;
  for (const auto units :
       {&Units::integer, &Units::multiply, &Units::memory, &Units::float_add, &Units::float_multiply}) {
    uint64_t busy = 0;
    for (const isa::Instruction& instruction : code) {
      const Need need = need_of(machine, instruction.kind);
      busy += need.units == units ? need.timing.occupancy : 0;
    }
    most = std::max(most, static_cast<double>(busy) / static_cast<double>(machine.units.*units));
  }
  return most;
}

/// For one lap, once enough have run to fill the window. Only a loop's laps depend on each other.
double dataflow_cycles(const machine::Machine& machine, const std::vector<isa::Instruction>& code, bool is_loop) {
  const machine::Core& core = machine.core;
  const size_t window = core.issue_order == machine::IssueOrder::in_order ? 2 * core.issue_width : core.rob;
  const size_t laps = 2 * (window / code.size() + 2);
  std::array<double, isa::register_count> ready{};
  std::vector<double> commits{0};
  double dispatch = 0;
  for (size_t lap = 0; lap < laps; ++lap) {
    if (!is_loop) ready = {};
    for (const isa::Instruction& instruction : code) {
      dispatch = std::max(dispatch + 1 / static_cast<double>(core.dispatch_width),
                          commits.size() > window ? commits[commits.size() - window] : 0);
      const double issue =
          std::max({dispatch + 1, ready[instruction.rs1], ready[instruction.rs2], ready[instruction.rs3]});
      ready[instruction.rd] = issue + static_cast<double>(need_of(machine, instruction.kind).timing.latency);
      commits.push_back(std::max(commits.back(), ready[instruction.rd] + 1));
    }
  }
  return 2 * (commits.back() - commits[commits.size() / 2]) / static_cast<double>(laps);
}

/// The innermost loop that the block is in, if that is short and makes no calls.
std::optional<guest::Range> loop_round(const guest::Memory& memory, const logical::Blocks::Block& block) {
  constexpr uint64_t furthest = 256;
  uint32_t word = 0;
  for (Address pc = block.last; pc - block.last < furthest && memory.fetch(pc, word);
       pc += isa::is_compressed(word) ? 2U : 4U) {
    const isa::Instruction instruction = isa::decode(word);
    if (!isa::is_transfer(instruction.kind)) continue;
    if (instruction.kind != isa::Kind::branch && instruction.kind != isa::Kind::jump) break;
    const Address target = pc + static_cast<uint64_t>(instruction.immediate);
    if (target <= block.last && block.last - target < 8 * furthest) return guest::Range{target, pc};
    if (instruction.kind == isa::Kind::jump) break;
  }
  return std::nullopt;
}

}  // namespace

double modelled_cpi(const machine::Machine& machine, const guest::Memory& memory, const logical::Blocks::Block& block) {
  const std::optional<guest::Range> loop = loop_round(memory, block);
  const auto [first, last] = loop.value_or(guest::Range{block.first, block.last});
  std::vector<isa::Instruction> code;
  uint32_t word = 0;
  for (Address pc = first; pc <= last && code.size() < longest && memory.fetch(pc, word); pc += code.back().length)
    code.push_back(isa::decode(word));
  if (code.empty()) return 1;

  const auto count = static_cast<double>(code.size());
  const double fetching = std::ceil(count / static_cast<double>(machine.core.fetch_width));
  const bool is_loop = loop.has_value();
  const bool may_surprise =
      !is_loop && (block.ending.kind == isa::Kind::branch || block.ending.kind == isa::Kind::indirect_jump);
  const auto penalty = static_cast<double>(machine.core.redirect_penalty + machine.core.front_end_depth + 2);
  return (std::max({fetching, unit_cycles(machine, code), dataflow_cycles(machine, code, is_loop)}) +
          (may_surprise ? mispredicted_share * penalty : 0)) /
         count;
}

}  // namespace tdsim::policy
