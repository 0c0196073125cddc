// Follows the vector state in which a variant and the original differ, until the program reads or overwrites it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tdsim/isa/extensions.hpp"
#include "tdsim/isa/vector.hpp"

namespace tdsim::substitute {

/// It goes by bytes, since two correct versions of a loop mostly leave different tails.
class VectorLiveness {
 public:
  VectorLiveness(const isa::VectorState& variant, const isa::VectorState& original, const isa::Isa& isa);

  bool has_suspects() const;
  /// `control` is as the instruction found it.
  void follow(const isa::Instruction& decoded, isa::VectorControl control);
  /// No calling convention keeps vector state across a system call.
  void drop_suspects();
  /// The name of the first register that was read where it differs.
  const std::optional<std::string>& first_used() const { return first_used_; }

 private:
  void follow_registers(const isa::VectorInstruction& instruction, isa::VectorControl control);
  void use(std::string name);

  isa::Isa isa_;
  std::vector<bool> differs_;  ///< For each byte, from v0 on.
  bool type_differs_;
  bool length_differs_;
  std::optional<std::string> first_used_;
};

}  // namespace tdsim::substitute
