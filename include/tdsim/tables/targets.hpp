// The two tables that predict where a taken branch goes.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

#include "tdsim/machine/machine.hpp"
#include "tdsim/support/bits.hpp"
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
    if ((question.key & 1) == 0) return look_up(Address(question.key)).value();
    follow(Address(question.key - 1), Address(question.value));
    return 0;
  }

  Address look_up(Address pc) {
    const std::span<uint64_t> words = set(set_of(lookup(pc)));
    uint64_t target = unknown_target.value();
    for (size_t index = 0; index < words.size(); index += 2) {
      target = choose_if_equal(words[index], pc.value(), words[index + 1], target);
    }
    return Address(target);
  }

  /// Looks up and trains at once, and returns what was predicted. It carries each pair one way back, until the one in
  /// hand is this branch's or the last.
  Address follow(Address pc, Address target) {
    const std::span<uint64_t> words = set(set_of(lookup(pc)));
    uint64_t carried_pc = std::exchange(words[0], pc.value());
    uint64_t carried_target = std::exchange(words[1], target.value());
    const auto if_found = [&](uint64_t found, uint64_t otherwise) {
      return choose_if_equal(carried_pc, pc.value(), found, otherwise);
    };
    for (size_t index = 2; index < words.size(); index += 2) {
      const uint64_t next_pc = words[index];
      const uint64_t next_target = words[index + 1];
      words[index] = if_found(next_pc, carried_pc);
      words[index + 1] = if_found(next_target, carried_target);
      carried_target = if_found(carried_target, next_target);
      carried_pc = if_found(carried_pc, next_pc);
    }
    return Address(if_found(carried_target, unknown_target.value()));
  }
};

/// A circular return stack, with no check for overflow or underflow. It is stored from its top, wherever that is in
/// the circle, so two stacks that would answer alike are equal.
class ReturnStack final : public Table {
 public:
  explicit ReturnStack(size_t entries) : Table(1, entries) {}

  static Question push(Address address) { return {address.value() << 3 | pushing}; }
  /// Is answered with what it wrote over.
  static Question push_for_now(Address address) { return {address.value() << 3 | pushing | undoable}; }
  static Question pop() { return {popping}; }
  /// A pop that also puts back what the push wrote over.
  static Question undo_push(Address overwritten) { return {overwritten.value() << 3 | popping | undoable}; }
  /// Moves the top down, as pops would. Moving it all the way round but one moves it up.
  static Question lower(uint64_t entries) { return {entries << 3}; }

  size_t set_of(Question /*question*/) const override { return 0; }

  Answer ask(Question question) override {
    const std::span<uint64_t> stack = state();
    const uint64_t operand = question.key >> 3;
    const bool is_undoable = (question.key & undoable) != 0;
    if ((question.key & pushing) != 0) {
      const uint64_t bottom = stack.back();
      std::shift_right(stack.begin(), stack.end(), 1);
      stack.front() = operand;
      return is_undoable ? bottom : 0;
    }
    if ((question.key & popping) != 0) {
      const uint64_t top = stack.front();
      std::shift_left(stack.begin(), stack.end(), 1);
      stack.back() = is_undoable ? operand : top;
      return is_undoable ? 0 : top;
    }
    std::rotate(stack.begin(), stack.begin() + static_cast<ptrdiff_t>(operand), stack.end());
    return 0;
  }

  /// For `follow`: a call, by the address that it pushes, or a return, by where it went.
  static uint64_t call_from(Address sequel) { return sequel.value(); }
  static uint64_t return_to(Address target) { return target.value() | 1; }

  /// Pushes and pops in order, and returns how many returns it got wrong.
  uint64_t follow(std::span<const uint64_t> events) {
    const std::span<uint64_t> stack = state();
    const size_t last = stack.size() - 1;
    size_t top = 0;
    uint64_t wrong = 0;
    for (const uint64_t event : events) {
      const uint64_t returns = event & 1;
      const size_t above = choose_if_equal(top, 0, last, top - 1);
      wrong += returns & (stack[top] != event - 1 ? 1U : 0U);
      stack[above] = choose_if_equal(returns, 0, event, stack[above]);
      top = choose_if_equal(returns, 0, above, choose_if_equal(top, last, 0, top + 1));
    }
    ReturnStack::ask(lower(top));
    return wrong;
  }

 private:
  static constexpr uint64_t pushing = 1, popping = 2, undoable = 4;
};

}  // namespace tdsim::tables
