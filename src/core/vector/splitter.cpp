#include "vector/splitter.hpp"

#include <algorithm>
#include <bit>
#include <tuple>
#include <utility>

#include "tdsim/support/bits.hpp"

namespace tdsim::core {
namespace {

using isa::VectorFamily;
using machine::VectorWork;

VectorWork work_of(isa::FloatOperation operation, unsigned width) {
  using enum isa::FloatOperation;
  if (operation == divide || operation == square_root)
    return width == 8 ? VectorWork::double_divide : VectorWork::float_divide;
  if (operation <= negated_multiply_add || operation == minimum || operation == maximum)
    return VectorWork::float_arithmetic;
  return VectorWork::float_other;
}

VectorWork work_of(isa::IntegerOperation operation, const isa::VectorInstruction& instruction) {
  using enum isa::IntegerOperation;
  if (instruction.is_float) return VectorWork::float_other;
  if (operation >= divide && operation <= remainder_unsigned) return VectorWork::divide;
  if ((operation >= multiply && operation < divide) || operation == fractional_multiply)
    return instruction.vs2.width == 8 ? VectorWork::wide_multiply : VectorWork::multiply;
  const bool shifts = operation == first || (operation >= shift_left && operation < multiply) ||
                      operation == scaling_shift || operation == scaling_shift_signed || operation >= clip;
  return shifts ? VectorWork::shift : VectorWork::integer;
}

VectorWork elementwise_work(const isa::VectorInstruction& instruction) {
  if (instruction.vd.width == 0) return VectorWork::compare;
  const auto& operation = instruction.encoding->operation;
  const auto* real = std::get_if<isa::FloatOperation>(&operation);
  return real != nullptr ? work_of(*real, instruction.vd.width)
                         : work_of(std::get<isa::IntegerOperation>(operation), instruction);
}

/// The register of a group that the `index`th of `count` equal parts lies in.
VectorName part_of(const isa::RegisterGroup& group, unsigned index, unsigned count) {
  return group.exists() ? static_cast<VectorName>(group.first + index * group.count / count) : no_name;
}

uint16_t clamped(uint64_t cycles) { return static_cast<uint16_t>(std::min<uint64_t>(cycles, 0xffff)); }

}  // namespace

VectorSplitter::VectorSplitter(const machine::Machine& machine)
    : settings_(machine.vector), line_(machine.l1d.line), beat_bytes_(machine.vector.datapath / 8) {}

std::span<const VectorMicroOp> VectorSplitter::split(const isa::VectorInstruction& instruction,
                                                     isa::VectorControl control,
                                                     std::span<const isa::VectorAccess> accesses) {
  using enum VectorFamily;
  instruction_ = &instruction;
  control_ = control;
  const VectorFamily family = instruction.family();
  // The tail of a mask is always agnostic, and a slide up always leaves its lowest elements.
  const bool has_tail = instruction.length_given(control.length) < instruction.max_length ||
                        instruction.encoding->widths.vd >= isa::Width::scalar || family == compress;
  awaits_destination_ =
      !settings_.renaming || (has_tail && !control.type.is_tail_agnostic() && instruction.vd.width != 0) ||
      (instruction.is_masked && !control.type.is_mask_agnostic()) || control.start != 0 || family == slide_up ||
      instruction.encoding->has(isa::vector_flag::adds_to_vd | isa::vector_flag::multiplies_vd);
  ops_.clear();
  switch (family) {
    case elementwise: split_by_register(elementwise_work(instruction)); break;
    case conversion: split_by_register(VectorWork::float_other); break;
    case reduction: split_reduction(); break;
    case mask_logic:
    case set_before_first:
    case set_including_first:
    case set_only_first: split_by_register(VectorWork::mask); break;
    case count_mask:
    case find_first:
    case to_scalar: add(VectorWork::to_scalar, 1, no_name, instruction.vs2.first); break;
    case iota:
    case VectorFamily::index: split_by_register(VectorWork::shift); break;
    case from_scalar: add(VectorWork::integer, 1, instruction.vd.first, no_name); break;
    case move_registers: split_by_register(VectorWork::integer); break;
    case slide_up:
    case slide_down:
    case slide_one_up:
    case slide_one_down: split_slide(); break;
    case gather:
      instruction.vs1.exists() ? split_by_pairs(VectorWork::gather) : split_by_register(VectorWork::slide);
      break;
    case compress: split_by_pairs(VectorWork::compress); break;
    default: split_accesses(accesses);
  }
  return ops_;
}

/// The beats in one register of the group.
uint64_t VectorSplitter::beats_of(const isa::RegisterGroup& group) const {
  const uint64_t bytes =
      group.is_fraction ? uint64_t{instruction_->max_length} * group.width : instruction_->register_bytes;
  return std::max<uint64_t>(bytes / beat_bytes_, 1);
}

/// A dependant takes a beat in each cycle, so it may start once the last beat will be there in time.
VectorMicroOp& VectorSplitter::add(VectorWork work, uint64_t beats, VectorName destination, VectorName first,
                                   VectorName second) {
  const machine::VectorTiming timing = settings_.timing_of(work);
  VectorMicroOp& op = ops_.emplace_back();
  op.latency = clamped(timing.latency + (beats - 1) * (timing.occupancy - 1));
  op.occupancy = clamped(beats * timing.occupancy);
  op.last_beat = clamped(beats - 1);
  op.pipes = static_cast<uint8_t>(std::min(timing.pipes, settings_.pipes));
  op.destination = destination;
  op.sources = {first, second, no_name, no_name};
  add_implicit_sources(op);
  return op;
}

void VectorSplitter::add_implicit_sources(VectorMicroOp& op) const {
  if (awaits_destination_ && op.destination < first_temporary) op.sources[2] = op.destination;
  if (instruction_->reads_v0) op.sources[3] = 0;
}

/// The widest operand sets the number of micro-operations.
void VectorSplitter::split_by_register(VectorWork work) {
  const auto& [vd, vs2, vs1] = std::tie(instruction_->vd, instruction_->vs2, instruction_->vs1);
  const isa::RegisterGroup& widest = vs2.width > vd.width ? vs2 : vd;
  const uint64_t beats = beats_of(widest);
  for (unsigned index = 0; index < widest.count; ++index) {
    add(work, beats, part_of(vd, index, widest.count), part_of(vs2, index, widest.count),
        part_of(vs1, index, widest.count));
  }
}

/// Each register of the result takes elements from two of the source. They are taken to be its own and the next.
void VectorSplitter::split_slide() {
  const auto& [vd, vs2] = std::tie(instruction_->vd, instruction_->vs2);
  const bool goes_up =
      instruction_->family() == VectorFamily::slide_up || instruction_->family() == VectorFamily::slide_one_up;
  for (unsigned index = 0; index < vd.count; ++index) {
    const unsigned neighbour = goes_up ? std::max(index, 1U) - 1 : std::min(index + 1, vd.count - 1U);
    add(VectorWork::slide, beats_of(vd), part_of(vd, index, vd.count), part_of(vs2, index, vd.count),
        part_of(vs2, neighbour, vd.count));
  }
}

/// The registers are combined one after another, and the elements of the last beat in a tree. Floating-point
/// elements pass through the pipe's own adder for each level of it. An ordered sum takes one step for each element.
void VectorSplitter::split_reduction() {
  const isa::VectorInstruction& instruction = *instruction_;
  const isa::RegisterGroup& source = instruction.vs2;
  const VectorWork work = instruction.is_float ? VectorWork::float_arithmetic : VectorWork::reduction;
  const uint64_t step = settings_.timing_of(work).latency;
  const uint64_t elements = instruction.max_length / source.count;
  VectorName so_far = instruction.vs1.first;
  for (unsigned index = 0; index < source.count; ++index) {
    const bool is_last = index + 1 == source.count;
    const VectorName sum = is_last ? instruction.vd.first : static_cast<VectorName>(first_temporary + index);
    VectorMicroOp& op =
        add(work, beats_of(source), sum, part_of(source, index, source.count), std::exchange(so_far, sum));
    if (instruction.encoding->has(isa::vector_flag::ordered)) {
      op.latency = op.occupancy = clamped(elements * step);
    } else if (is_last) {
      op.latency = clamped(op.latency + step * static_cast<uint64_t>(std::countr_zero(elements)));
      if (instruction.is_float) op.occupancy = op.latency;
    }
    if (is_last) op.last_beat = 0;
  }
}

/// Any beat of the source may hold elements for any beat of the result. In `vcompress` they never move up, which leaves
/// about half of the pairs.
void VectorSplitter::split_by_pairs(VectorWork work) {
  const auto& [vd, vs2, vs1] = std::tie(instruction_->vd, instruction_->vs2, instruction_->vs1);
  const uint64_t beats = beats_of(vd);
  const bool is_compress = work == VectorWork::compress;
  for (unsigned to = 0; to < vd.count; ++to) {
    for (unsigned from = is_compress ? to : 0; from < vd.count; ++from) {
      const uint64_t pairs = is_compress && from == to ? beats * (beats + 1) / 2 : beats * beats;
      VectorMicroOp& op =
          add(work, pairs, part_of(vd, to, vd.count), part_of(vs2, from, vd.count), part_of(vs1, to, vd.count));
      op.latency = clamped(op.latency + pairs - beats);
      op.last_beat = clamped(beats - 1);
    }
  }
}

void VectorSplitter::split_accesses(std::span<const isa::VectorAccess> accesses) {
  if (accesses.empty()) return;
  const isa::VectorInstruction& instruction = *instruction_;
  const uint32_t segment = uint32_t{instruction.fields} * instruction.vd.width;
  const uint32_t per_register = instruction.register_bytes / instruction.vd.width;
  const uint32_t registers = (accesses.back().element + accesses.back().size / segment - 1) / per_register + 1;
  const bool is_store = instruction.encoding->is_store();

  if (instruction.fields > 1 && is_store) add_transposes(registers);
  const bool goes_by_element = instruction.family() >= VectorFamily::strided;
  uint32_t next_element = control_.start;
  for (const isa::VectorAccess& access : accesses) {
    const size_t first_op = ops_.size();
    for (uint32_t done = 0; done < access.size;) {
      const Address address = access.address + done;
      const uint32_t element = access.element + done / segment;
      const uint32_t register_end = ((element / per_register + 1) * per_register - access.element) * segment;
      const auto line_rest = static_cast<uint32_t>(line_ - (address.value() & (line_ - 1)));
      const uint32_t size = std::min(std::min(access.size, register_end) - done, line_rest);
      add_access(address, size, element);
      done += size;
    }
    if (!goes_by_element || !instruction.is_masked) continue;
    // A pipe steps through the inactive elements too. Each is charged to the next active one, or else to the last.
    const uint32_t end = &access == &accesses.back() ? control_.length : access.element + 1;
    ops_[first_op].occupancy = clamped(uint64_t{ops_[first_op].occupancy} * (end - std::exchange(next_element, end)));
  }
  // As in arithmetic, the registers beyond vl take their beats too.
  if (!goes_by_element && registers < instruction.vd.count)
    ops_.back().occupancy =
        clamped(ops_.back().occupancy + (instruction.vd.count - registers) * beats_of(instruction.vd));
  if (instruction.fields > 1 && !is_store) add_transposes(registers);
}

/// The bytes lie in one line, and belong to one register of each field.
void VectorSplitter::add_access(Address address, uint32_t size, uint32_t element) {
  const isa::VectorInstruction& instruction = *instruction_;
  const VectorFamily family = instruction.family();
  const bool is_store = instruction.encoding->is_store();
  const uint32_t index = element * instruction.vd.width / instruction.register_bytes;
  const auto data = static_cast<VectorName>((instruction.fields > 1 ? first_temporary : instruction.vd.first) + index);

  // Under a mask, one access spans the gaps between the active elements of its line.
  if (VectorMicroOp* before = ops_.empty() ? nullptr : &ops_.back();
      instruction.is_masked && family < VectorFamily::strided && before != nullptr && before->size != 0 &&
      (is_store ? before->sources[0] : before->destination) == data &&
      align_down(before->address.value(), line_) == align_down(address.value(), line_)) {
    size += static_cast<uint32_t>(address - before->address);
    address = before->address;
    ops_.pop_back();
  }
  const uint64_t beats = (size + beat_bytes_ - 1) / beat_bytes_;
  const uint64_t each = family == VectorFamily::strided   ? settings_.strided_occupancy
                        : family == VectorFamily::indexed ? settings_.indexed_occupancy
                                                          : 1;
  VectorMicroOp& op = ops_.emplace_back();
  op.address = address;
  op.size = static_cast<uint16_t>(size);
  op.occupancy = clamped(std::max(beats, each));
  op.last_beat = clamped(beats - 1);
  op.pipe = is_store ? VectorPipe::store : VectorPipe::load;
  (is_store ? op.sources[0] : op.destination) = data;
  if (family == VectorFamily::indexed)
    op.sources[1] =
        static_cast<VectorName>(instruction.vs2.first + element * instruction.vs2.width / instruction.register_bytes);
  add_implicit_sources(op);
}

/// Segments pass through a temporary for each register of a field, with one micro-operation for each field.
void VectorSplitter::add_transposes(uint32_t registers) {
  const isa::RegisterGroup& group = instruction_->vd;
  for (uint32_t index = 0; index < registers; ++index) {
    const auto packed = static_cast<VectorName>(first_temporary + index);
    for (uint32_t field = 0; field < instruction_->fields; ++field) {
      const auto own = static_cast<VectorName>(group.first + field * group.count + index);
      VectorMicroOp& op = instruction_->encoding->is_store() ? add(VectorWork::segment, beats_of(group), packed, own)
                                                             : add(VectorWork::segment, beats_of(group), own, packed);
      if (instruction_->fields <= settings_.segment_fields) continue;
      op.occupancy = clamped(instruction_->max_length / group.count);
      op.latency = clamped(op.latency + op.occupancy);
    }
  }
}

}  // namespace tdsim::core
