// The JIT's values. Running an instruction's semantics on them builds the tree of what it computes.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "tdsim/isa/instruction.hpp"
#include "tdsim/isa/operators.hpp"

namespace tdsim::logical::jit {

struct Node {
  enum class Form : uint8_t { constant, guest_register, unary, binary };

  Form form = Form::constant;
  isa::Register source = isa::zero;
  isa::Unary unary{};
  isa::Binary binary{};
  uint64_t constant = 0;
  const Node* left = nullptr;
  const Node* right = nullptr;

  bool is_constant() const { return form == Form::constant; }
  bool is_register() const { return form == Form::guest_register; }
  bool is_register(isa::Register number) const { return is_register() && source == number; }
};

class Expressions;

struct Value {
  Expressions* owner;
  const Node* node;
};

/// Holds the nodes of one instruction. It folds constants and drops operations that do nothing.
class Expressions {
 public:
  /// Operands are ordered so that a result can be computed in the destination's own register.
  void begin_instruction(isa::Register destination);

  Value constant(uint64_t value) { return add({.constant = value}); }
  Value read(isa::Register source) {
    return source == isa::zero ? constant(0) : add({.form = Node::Form::guest_register, .source = source});
  }
  Value apply(isa::Unary operation, Value a);
  Value apply(isa::Binary operation, Value a, Value b);

 private:
  Value add(const Node& node) { return {this, &(nodes_.at(used_++) = node)}; }

  std::array<Node, 32> nodes_;
  size_t used_ = 0;
  isa::Register destination_ = isa::sink;
};

inline Value apply(isa::Unary operation, Value a) { return a.owner->apply(operation, a); }
inline Value apply(isa::Binary operation, Value a, Value b) { return a.owner->apply(operation, a, b); }

inline Value operator+(Value a, Value b) { return apply(isa::Binary::add, a, b); }
inline Value operator-(Value a, Value b) { return apply(isa::Binary::subtract, a, b); }
inline Value operator*(Value a, Value b) { return apply(isa::Binary::multiply, a, b); }
inline Value operator&(Value a, Value b) { return apply(isa::Binary::bit_and, a, b); }
inline Value operator|(Value a, Value b) { return apply(isa::Binary::bit_or, a, b); }
inline Value operator^(Value a, Value b) { return apply(isa::Binary::bit_xor, a, b); }

}  // namespace tdsim::logical::jit
