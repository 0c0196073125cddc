// The two tables that predict where a taken branch goes.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

#include "tdsim/machine/machine.hpp"
#include "tdsim/support/units.hpp"
#include "tdsim/tables/table.hpp"

namespace tdsim::tables {

/// No code can be there, so it stands for a target that is not known.
inline constexpr Address unknown_target{0};

/// The branch target buffer. A set holds pairs of pc and target, the most recently trained first.
class TargetBuffer final : public Table {
 public:
  explicit TargetBuffer(const machine::TargetBuffer& btb) : Table(btb.entries / btb.ways, 2 * btb.ways) {}

  static Question lookup(Address pc) { return {pc.value()}; }
  static Question training(Address pc, Address target) { return {pc.value() | 1, target.value()}; }

  size_t set_of(Question question) const override { return question.key >> 1 & (sets() - 1); }

  Answer ask(Question question) override {
    const std::span<uint64_t> words = set(set_of(question));
    uint64_t pc = question.key & ~uint64_t{1};
    size_t found = 0;
    while (found + 2 < words.size() && words[found] != pc) found += 2;
    if (pc == question.key) return words[found] == pc ? words[found + 1] : unknown_target.value();

    for (size_t next = 0; next <= found; next += 2) {
      std::swap(pc, words[next]);
      std::swap(question.value, words[next + 1]);
    }
    return 0;
  }

  /// Whether training would change nothing.
  bool is_latest(Address pc, Address target) {
    const std::span<uint64_t> words = set(set_of(lookup(pc)));
    return ((words[0] ^ pc.value()) | (words[1] ^ target.value())) == 0;
  }
};

/// A circular return stack, with no check for overflow or underflow. It is stored from its top, wherever that is in
/// the circle, so two stacks that would answer alike are equal.
class ReturnStack final : public Table {
 public:
  explicit ReturnStack(size_t entries) : Table(1, entries) {}

  static Question push(Address address) { return {address.value() << 2 | pushing}; }
  static Question pop() { return {popping}; }
  /// Moves the top down, as pops would. Moving it all the way round but one moves it up.
  static Question lower(uint64_t entries) { return {entries << 2}; }

  size_t set_of(Question /*question*/) const override { return 0; }

  Answer ask(Question question) override {
    const std::span<uint64_t> stack = state();
    uint64_t carried = question.key >> 2;
    if ((question.key & pushing) != 0) {
      for (uint64_t& entry : stack) std::swap(carried, entry);
      return 0;
    }
    if ((question.key & popping) != 0) {
      carried = stack.front();
      for (size_t index = stack.size(); index-- > 0;) std::swap(carried, stack[index]);
      return carried;
    }
    std::rotate(stack.begin(), stack.begin() + static_cast<ptrdiff_t>(carried), stack.end());
    return 0;
  }

 private:
  static constexpr uint64_t pushing = 1, popping = 2;
};

}  // namespace tdsim::tables
