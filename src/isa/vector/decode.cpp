// Finds an instruction's row and its operands, and applies the manual's rules on which of those are legal.
#include "vector/decode.hpp"

#include <array>
#include <bit>

#include "tdsim/support/bits.hpp"

namespace tdsim::isa {
namespace {

bool is_float_form(const VectorEncoding& encoding, uint32_t word) {
  return !encoding.accesses_memory() && bits(word, 13, 12) == 1;
}

/// Finds the groups of an instruction's operands, and notes if any is reserved.
class GroupFinder {
 public:
  GroupFinder(uint32_t word, VectorType type) : word_(word), type_(type) {}

  bool is_legal() const { return is_legal_; }

  /// Returns the logarithm of the bytes in an element.
  int log_of(Width width) const {
    if (width == Width::sixteen_bits) return 1;
    if (width == Width::encoded) return encoded_width_log(word_);
    if (width >= Width::scalar) return type_.width_log() + (width == Width::scalar_twice ? 1 : 0);
    return type_.width_log() + static_cast<int>(width) - static_cast<int>(Width::single);
  }

  RegisterGroup find(Width width, unsigned lowest_bit) {
    const auto first = static_cast<uint8_t>(bits(word_, lowest_bit + 4, lowest_bit));
    if (width == Width::none) return {};
    if (width == Width::mask) return {first, 1, 0};
    const int width_log = log_of(width);
    // Every operand has as many elements as the others, so a wider one takes more registers.
    const int group_log = width >= Width::scalar ? 0 : type_.group_log() + width_log - type_.width_log();
    is_legal_ &= width_log >= 0 && width_log <= 3 && group_log >= -3 && group_log <= 3;
    if (!is_legal_) return {};
    const auto count = static_cast<uint8_t>(1 << std::max(group_log, 0));
    is_legal_ &= first % count == 0;
    return {first, count, static_cast<uint8_t>(1 << width_log), group_log < 0};
  }

 private:
  uint32_t word_;
  VectorType type_;
  bool is_legal_ = true;
};

/// An instruction that moves whole registers acts as if vtype had that many to a group.
VectorType type_for_whole_registers(uint32_t count, int width_log) {
  if (!std::has_single_bit(count)) return {};
  return {static_cast<uint16_t>(width_log << 3 | std::countr_zero(count))};
}

/// The overlaps that are allowed are those in which no element is overwritten before it is read.
bool may_overwrite(const RegisterGroup& destination, const RegisterGroup& source) {
  if (!destination.overlaps(source) || destination.width == source.width) return true;
  if (destination.width < source.width) return destination.first == source.first;
  return !source.is_fraction && destination.first + destination.count == source.first + source.count;
}

bool has_legal_overlaps(const VectorInstruction& instruction) {
  RegisterGroup all_fields = instruction.vd;
  all_fields.count = static_cast<uint8_t>(all_fields.count * instruction.fields);
  if (all_fields.count > 8 || all_fields.first + all_fields.count > static_cast<int>(vector_register_count))
    return false;
  if (instruction.encoding->is_store() || instruction.encoding->widths.vd >= Width::scalar) return true;

  const bool overwrites_v0 = instruction.reads_v0 && all_fields.overlaps({0, 1});
  const bool overwrites_any =
      overwrites_v0 || all_fields.overlaps(instruction.vs2) || all_fields.overlaps(instruction.vs1);
  switch (instruction.family()) {
    using enum VectorFamily;
    case set_before_first:
    case set_including_first:
    case set_only_first:
    case iota:
    case slide_up:
    case slide_one_up:
    case gather:
    case compress: return !overwrites_any;
    default:
      if (instruction.fields > 1) return !overwrites_any;
      return (!overwrites_v0 || all_fields.width == 0) && may_overwrite(all_fields, instruction.vs2) &&
             may_overwrite(all_fields, instruction.vs1);
  }
}

/// The narrowest floating-point operand decides. Zvfhmin has only the plain conversions between half and single.
bool has_float_formats(const VectorInstruction& instruction, VectorType type, ExtensionSet extensions) {
  unsigned width = 1U << type.width_log();
  ExtensionSet for_halves = "zvfh"_ext;
  if (instruction.family() == VectorFamily::conversion) {
    const auto operation = std::get<FloatOperation>(instruction.encoding->operation);
    if (operation == FloatOperation::from_other_format) {
      if (!instruction.encoding->has(vector_flag::to_odd)) for_halves = "zvfhmin"_ext;
    } else {
      width = operation >= FloatOperation::from_int32 ? instruction.vd.width : instruction.vs2.width;
    }
  }
  return width > 2 || (width == 2 && extensions.has(for_halves));
}

}  // namespace

int encoded_width_log(uint32_t word) { return static_cast<int>(bits(word, 13, 12)); }

SecondSource second_source_of(const VectorEncoding& encoding, uint32_t word) {
  using enum SecondSource;
  static constexpr std::array by_funct3{vector, vector, vector, immediate, integer, real, integer, none};
  return encoding.widths.vs1 == Width::none ? none : by_funct3.at(bits(word, 14, 12));
}

int8_t immediate_of(const VectorEncoding& encoding, uint32_t word) {
  if (!encoding.has(vector_flag::unsigned_immediate)) return static_cast<int8_t>(sign_extend(bits(word, 19, 15), 5));
  const bool has_sixth_bit = encoding.operation == decltype(encoding.operation)(IntegerOperation::rotate_right);
  return static_cast<int8_t>(bits(word, 19, 15) | (has_sixth_bit ? bits(word, 26, 26) << 5 : 0));
}

Instruction decode_vector(uint32_t word) {
  const auto found = std::ranges::find_if(vector_encodings, [word](const VectorEncoding& encoding) {
    return encoding.major_opcode == bits(word, 6, 0) && (encoding.forms >> bits(word, 14, 12) & 1) != 0 &&
           (word & encoding.mask()) == encoding.match();
  });
  if (found == vector_encodings.end()) return {.length = 4};
  const VectorFamily family = found->family;
  if (family == VectorFamily::whole_registers && !std::has_single_bit(bits(word, 31, 29) + 1)) return {.length = 4};

  const auto field = [word](unsigned lowest, Register file = zero) {
    return static_cast<Register>(file + bits(word, lowest + 4, lowest));
  };
  Instruction instruction{.opcode = vector_opcode,
                          .kind = Kind::integer,
                          .length = 4,
                          .funct3 = static_cast<uint8_t>(found - vector_encodings.begin()),
                          .immediate = static_cast<int32_t>(word)};
  if (found->widths.vd == Width::none) instruction.rd = field(7, is_float_form(*found, word) ? f0 : zero);
  const SecondSource second = second_source_of(*found, word);
  const bool has_length_register = family == VectorFamily::configure && bits(word, 31, 30) != 3;
  if (second == SecondSource::integer || found->accesses_memory() || has_length_register) instruction.rs1 = field(15);
  if (second == SecondSource::real) instruction.rs1 = field(15, f0);
  if (family == VectorFamily::strided || (has_length_register && bits(word, 31, 31) != 0)) instruction.rs2 = field(20);
  return instruction;
}

std::optional<VectorInstruction> VectorInstruction::resolve(const Instruction& instruction, VectorType type,
                                                            const Isa& isa) {
  const VectorEncoding& encoding = vector_encoding_of(instruction);
  const uint32_t word = word_of(instruction);
  VectorInstruction resolved{.encoding = &encoding, .decoded = instruction};
  resolved.register_bytes = static_cast<uint32_t>(isa.vector_length / 8);
  if (isa.vector_length == 0) return std::nullopt;
  if (!encoding.uses_vector_unit()) return resolved;

  if (encoding.family == VectorFamily::whole_registers) {
    type = type_for_whole_registers(bits(word, 31, 29) + 1, encoded_width_log(word));
  } else if (encoding.family == VectorFamily::move_registers && !type.is_illegal()) {
    type = type_for_whole_registers(bits(word, 19, 15) + 1, type.width_log());
  } else if (encoding.accesses_memory()) {
    resolved.fields = static_cast<uint8_t>(bits(word, 31, 29) + 1);
  }
  if (type.is_illegal()) return std::nullopt;

  GroupFinder finder(word, type);
  resolved.second = second_source_of(encoding, word);
  resolved.vd = finder.find(encoding.widths.vd, 7);
  resolved.vs2 = finder.find(encoding.widths.vs2, 20);
  if (resolved.second == SecondSource::vector) {
    resolved.vs1 = finder.find(encoding.widths.vs1, 15);
  } else if (resolved.second != SecondSource::none) {
    resolved.vs1.width = static_cast<uint8_t>(1 << type.width_log());
    resolved.immediate = immediate_of(encoding, word);
  }
  resolved.reads_v0 = bits(word, 25, 25) == 0;
  resolved.is_masked = resolved.reads_v0 && !encoding.has(vector_flag::v0_is_operand);
  resolved.is_float = is_float_form(encoding, word);
  resolved.max_length = type.max_length(isa.vector_length);
  if (!finder.is_legal() || !has_legal_overlaps(resolved)) return std::nullopt;
  if (resolved.is_float && !has_float_formats(resolved, type, isa.extensions)) return std::nullopt;
  if (encoding.family == VectorFamily::whole_mask) resolved.vd.width = 1;
  return resolved;
}

}  // namespace tdsim::isa
