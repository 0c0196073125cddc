#include "isa/random_program.hpp"

#include <fmt/format.h>

#include "harness/assembler.hpp"
#include "isa/random_values.hpp"
#include "tdsim/isa/half_encodings.hpp"

namespace tdsim::test {
namespace {

using isa::Kind;

constexpr uint64_t arena_size = 8192;
constexpr Address values = Assembler::data_base;
constexpr Address results = Assembler::data_base + (1 << 20);
constexpr Address arena = results - arena_size;

class Generator {
 public:
  Generator(uint64_t seed, isa::ExtensionSet extensions)
      : dice_(seed), extensions_(extensions), pointer_(static_cast<unsigned>(dice_.between(1, 31))) {}

  RandomProgram generate(int instructions) {
    for (uint64_t offset = 0; offset < arena_size; offset += 8)
      code_.set_data(arena + offset, random_boxed_float(dice_, any_width()));
    for (isa::Register target = 1; target < isa::sink; ++target) give_value(target, any_width());
    for (int count = 0; count < instructions; ++count) {
      if (dice_.one_in(6)) record_flags_and_change_rounding();
      add_instruction();
    }
    write_out(results, 8 * sources_.size());
    write_out(arena, arena_size);
    code_.load_constant(isa::a0, 0).system_call(93);
    code_.set_data(results + 8 * sources_.size(), 0);
    return {code_.elf(), sources_};
  }

 private:
  unsigned any_width() { return dice_.pick<unsigned>({2, 4, 4, 8, 8}); }

  void give_value(isa::Register target, unsigned width) {
    const bool is_float = target >= isa::f0;
    code_.set_data(next_value_, is_float ? random_boxed_float(dice_, width) : random_integer(dice_));
    code_.load_constant(pointer_, next_value_.value()).emit(is_float ? "fld" : "ld", {target % 32U, pointer_});
    next_value_ += 8;
  }

  void record(isa::Register source, const std::string& what) {
    if (source == pointer_ || source == isa::sink) return;
    code_.load_constant(pointer_, results.value() + 8 * sources_.size());
    code_.emit(source >= isa::f0 ? "fsd" : "sd", {0, pointer_, source % 32U});
    sources_.push_back(what);
  }

  void record_flags_and_change_rounding() {
    const unsigned spare = pointer_ % 31 + 1;
    const uint64_t rounding = dice_.one_in(2) ? 0 : dice_.between(0, 4);
    // A raised inexact flag opens the interpreter's fast path.
    code_.load_constant(spare, rounding << 5 | dice_.between(0, 1)).emit("csrrw", {spare, spare, 0, 3});
    record(static_cast<isa::Register>(spare), "fcsr after the last few");
  }

  /// qemu 7.2 lacks Zicond, and lets ctzw count past 32. qemu 10 refuses the three instructions that manage a
  /// cache block, though Linux allows two. Those have tests of their own.
  bool is_usable(const isa::Instruction& instruction) const {
    if (isa::is_vector(instruction)) return false;
    const std::string_view name = isa::encoding_of(instruction).mnemonic;
    if (name.starts_with("cbo.") && name != "cbo.zero") return false;
    const bool jumps_far = isa::is_direct(instruction.kind) &&
                           (instruction.immediate < instruction.length || instruction.immediate > 2048);
    const bool needs_base = has_address(instruction) || instruction.kind > Kind::call;
    return instruction.kind != Kind::system && !jumps_far && (!needs_base || instruction.rs1 != isa::zero) &&
           (extensions_ != isa::usual_extensions || (!name.starts_with("czero") && name != "ctzw"));
  }
  static bool has_address(const isa::Instruction& instruction) {
    return isa::accesses_memory(instruction.kind) || isa::encoding_of(instruction).mnemonic.starts_with("cbo.");
  }

  uint32_t draw_word() {
    auto word = static_cast<uint32_t>(dice_.bits());
    if (dice_.one_in(6)) return isa::is_compressed(word) ? word & 0xffff : 0;
    const size_t row = dice_.between(1, isa::encodings.size() + isa::half_encodings.size() - 1);
    const isa::Encoding& encoding = row < isa::encodings.size()
                                        ? isa::encodings.at(row)
                                        : isa::half_encodings.at(row - isa::encodings.size()).encoding;
    const auto set = [&](std::string_view letters, uint64_t value) {
      word = (word & ~encoding.marked(letters)) | (static_cast<uint32_t>(value) & encoding.marked(letters));
    };
    set("01", encoding.match());
    set("m", (dice_.one_in(2) ? 7 : dice_.between(0, 4)) << 12);
    set("c", dice_.between(1, 3) << 20);
    set("j", dice_.between(2, 100) << 21);
    // Operands that are the same register, or the destination, take paths of their own in the JIT.
    if (dice_.one_in(4)) set("tT", bits(word, 19, 15) << 20);
    if (dice_.one_in(3)) set("dD", (dice_.one_in(2) ? bits(word, 19, 15) : bits(word, 24, 20)) << 7);
    return word;
  }

  void add_instruction() {
    uint32_t word = 0;
    while (!is_usable(isa::decode(word, extensions_))) word = draw_word();
    const isa::Instruction instruction = isa::decode(word);
    const std::string_view name = isa::encoding_of(instruction).mnemonic;
    const auto offset = static_cast<uint64_t>(int64_t{instruction.immediate});

    for (const isa::Register source : {instruction.rs1, instruction.rs2, instruction.rs3}) {
      if (source != isa::zero && !dice_.one_in(4))
        give_value(source, name.ends_with(".h") ? 2 : name.ends_with(".s") ? 4 : 8);
    }
    if (instruction.kind == Kind::atomic) {
      // Each width has its own two addresses: the manual leaves open what sc.w does after lr.d.
      code_.load_constant(instruction.rs1, arena.value() + instruction.access_size() * dice_.between(2, 3));
    } else if (has_address(instruction)) {
      code_.load_constant(instruction.rs1, arena.value() + arena_size / 2 - dice_.between(0, 40) - offset);
    }
    // Whether a reservation outlasts a wait is left open, so a failing store-conditional drops it first.
    if (name.starts_with("wrs")) code_.load_constant(pointer_, arena.value()).emit("sc.w", {0, pointer_});
    uint64_t gap = isa::is_direct(instruction.kind) ? offset - instruction.length : 0;
    if (instruction.kind > Kind::call) {
      gap = 2 * dice_.between(0, 3);
      code_.load_constant(instruction.rs1,
                          code_.here().value() + 8 + instruction.length + gap - offset + dice_.between(0, 1));
    }

    const std::string what = fmt::format("{} ({:#x}) at {:#x}", name, word, code_.here().value());
    code_.emit_word(word);
    // What a transfer may skip counts itself, which shows where it landed.
    const auto counter = static_cast<isa::Register>(pointer_ % 31 + 1);
    for (uint64_t filled = 0; filled < gap; filled += 2) code_.emit_word(0x0005 | uint32_t{counter} << 7);
    if (gap != 0) record(counter, "the landing of " + what);
    record(instruction.rd, what);
    if (name.starts_with("csr")) record_flags_and_change_rounding();
  }

  void write_out(Address address, uint64_t size) {
    code_.load_constant(isa::a0, 1)
        .load_constant(isa::a0 + 1, address.value())
        .load_constant(isa::a0 + 2, size)
        .system_call(64);
  }

  Dice dice_;
  isa::ExtensionSet extensions_;
  unsigned pointer_;  ///< The register that addresses values and results.
  Assembler code_;
  Address next_value_ = values;
  std::vector<std::string> sources_;
};

}  // namespace

RandomProgram make_random_program(uint64_t seed, int instructions, isa::ExtensionSet extensions) {
  return Generator(seed, extensions).generate(instructions);
}

}  // namespace tdsim::test
