#include "vector_liveness.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace tdsim::substitute {

using isa::VectorFamily;

VectorLiveness::VectorLiveness(const isa::VectorState& variant, const isa::VectorState& original, const isa::Isa& isa)
    : isa_(isa), type_differs_(variant.type != original.type), length_differs_(variant.length != original.length) {
  // If either has never used the extension, no program can expect anything of its registers.
  if (!variant.is_in_use() || !original.is_in_use()) return;
  for (size_t index = 0; index < original.registers().size(); ++index)
    differs_.push_back(variant.registers()[index] != original.registers()[index]);
}

bool VectorLiveness::has_suspects() const {
  return type_differs_ || length_differs_ || std::find(differs_.begin(), differs_.end(), true) != differs_.end();
}

void VectorLiveness::drop_suspects() {
  differs_.clear();
  type_differs_ = length_differs_ = false;
}

void VectorLiveness::use(std::string name) {
  if (!first_used_) first_used_ = std::move(name);
  drop_suspects();
}

void VectorLiveness::follow(const isa::Instruction& decoded, isa::VectorControl control) {
  const VectorFamily family = isa::vector_encoding_of(decoded).family;
  if (family == VectorFamily::configure) {
    type_differs_ = false;
    length_differs_ &= isa::VectorConfiguration::of(decoded).keeps_length;
    return;
  }
  if (family != VectorFamily::whole_registers && family != VectorFamily::move_registers) {
    if (length_differs_ && family != VectorFamily::to_scalar) return use("vl");
    if (family == VectorFamily::read_length) return;
    if (type_differs_) return use("vtype");
  }
  const auto instruction = isa::VectorInstruction::resolve(decoded, control.type, isa_);
  if (instruction && !differs_.empty()) follow_registers(*instruction, control);
}

void VectorLiveness::follow_registers(const isa::VectorInstruction& instruction, isa::VectorControl control) {
  const VectorFamily family = instruction.family();
  const uint64_t length = instruction.length_given(control.length);
  const auto bytes_of = [&](const isa::RegisterGroup& group, uint64_t elements, unsigned field = 0) {
    const uint64_t size = group.width == 0 ? (elements + 7) / 8 : elements * group.width;
    const auto begin = differs_.begin() + ptrdiff_t{group.first + field * group.count} * instruction.register_bytes;
    return std::pair(
        begin, begin + static_cast<ptrdiff_t>(std::min(size, uint64_t{group.count} * instruction.register_bytes)));
  };
  const auto reads_suspect = [&](const isa::RegisterGroup& group, uint64_t elements, unsigned field = 0) {
    const auto [begin, end] = bytes_of(group, elements, field);
    if (std::find(begin, end, true) == end) return false;
    use(fmt::format("v{}", group.first + field * group.count));
    return true;
  };

  const bool reads_anywhere = family == VectorFamily::gather || family == VectorFamily::slide_down;
  if (reads_suspect(instruction.vs2, reads_anywhere                      ? instruction.max_length
                                     : family == VectorFamily::to_scalar ? 1
                                                                         : length) ||
      reads_suspect(instruction.vs1, family == VectorFamily::reduction ? 1 : length) ||
      (instruction.reads_v0 && reads_suspect({0, 1}, length)))
    return;
  const bool reads_vd = instruction.encoding->is_store() ||
                        instruction.encoding->has(isa::vector_flag::adds_to_vd | isa::vector_flag::multiplies_vd);
  const bool keeps_some =
      (instruction.is_masked && !control.type.is_mask_agnostic()) || family == VectorFamily::slide_up;
  const uint64_t written = control.type.is_tail_agnostic() ? instruction.max_length
                           : family == VectorFamily::reduction || family == VectorFamily::from_scalar ? 1
                                                                                                      : length;
  for (unsigned field = 0; field < instruction.fields; ++field) {
    if (reads_vd && reads_suspect(instruction.vd, length, field)) return;
    const auto [begin, end] = bytes_of(instruction.vd, written, field);
    if (!instruction.encoding->is_store() && !keeps_some) std::fill(begin, end, false);
  }
}

}  // namespace tdsim::substitute
