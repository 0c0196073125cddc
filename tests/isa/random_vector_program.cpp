#include <fmt/format.h>

#include <algorithm>
#include <csignal>
#include <utility>

#include "harness/assembler.hpp"
#include "isa/random_program.hpp"
#include "isa/random_values.hpp"
#include "tdsim/isa/disassembly.hpp"
#include "tdsim/isa/vector.hpp"
#include "tdsim/support/bits.hpp"

namespace tdsim::test {
namespace {

using isa::VectorFamily;

class VectorGenerator {
 public:
  VectorGenerator(uint64_t seed, uint64_t vector_length)
      : dice_(seed), isa_{isa::ExtensionSet::all(), vector_length}, register_bytes_(vector_length / 8) {}

  RandomProgram generate(int instructions) {
    fill_pools();
    install_handler();
    for (int count = 0; count < instructions; ++count) add_instruction();
    for (const auto& [address, size] : {std::pair{results, 8 * sources_.size()}, {arena, arena_size}})
      code_.load_constant(isa::a0, 1)
          .load_constant(isa::a0 + 1, address.value())
          .load_constant(isa::a0 + 2, size)
          .system_call(64);
    code_.load_constant(isa::a0, 0).system_call(93);
    code_.set_data(results + 8 * sources_.size(), 0);
    return {code_.elf(), sources_};
  }

 private:
  /// There is a pool of random elements for each of these kinds and each width.
  enum class Pool : uint8_t { integers, floats, plain_floats, indices, count };

  static constexpr uint64_t pool_size = 32 << 10, arena_size = 64 << 10;
  static constexpr Address pools = Assembler::data_base;
  static constexpr Address arena = pools + 4 * static_cast<uint64_t>(Pool::count) * pool_size;
  static constexpr Address scalars = arena + arena_size;
  static constexpr Address results = scalars + (1 << 20);
  /// These registers are never operands. The handler of SIGILL counts in the last.
  static constexpr unsigned pointer = 3, spare = 4, illegal_count = 31;
  static constexpr int64_t fcsr = 3, vstart = 8, vcsr = 0xf, vl = 0xc20, vtype = 0xc21;

  static Address pool_of(Pool kind, unsigned width) {
    return pools + (4 * static_cast<uint64_t>(kind) + static_cast<uint64_t>(std::countr_zero(width))) * pool_size;
  }

  uint64_t draw_element(Pool kind, unsigned width) {
    if (kind == Pool::indices) return dice_.between(0, dice_.pick<uint64_t>({7, 40, 250, 3000}));
    if (kind == Pool::integers || width == 1) return random_integer(dice_, width);
    if (kind == Pool::floats) return random_float(dice_, width);
    // Without NaNs, the JIT's inline code runs to its end.
    return (dice_.bits() & ~(uint64_t{15} << (8 * width - 5))) | uint64_t{dice_.one_in(2) ? 7U : 8U} << (8 * width - 5);
  }

  void fill_pools() {
    for (uint64_t offset = 0; offset < arena - pools; offset += 8) {
      const unsigned width = 1U << offset / pool_size % 4;
      uint64_t word = 0;
      for (unsigned byte = 0; byte < 8; byte += width)
        word |= (draw_element(static_cast<Pool>(offset / pool_size / 4), width) & low_bits(8 * width)) << 8 * byte;
      code_.set_data(pools + offset, word);
    }
    for (uint64_t offset = 0; offset < arena_size; offset += 8) code_.set_data(arena + offset, dice_.bits());
  }

  /// The handler changes the saved pc and x31, which are at these offsets in a ucontext_t.
  void install_handler() {
    constexpr int64_t saved_pc = 176, saved_count = saved_pc + 8 * illegal_count;
    code_.emit("jal", {.immediate = 32});
    const Address handler = code_.here();
    for (const auto& [offset, step] : {std::pair{saved_pc, 4}, {saved_count, 1}})
      code_.emit("ld", {spare, 12, 0, offset}).emit("addi", {spare, spare, 0, step}).emit("sd", {0, 12, spare, offset});
    code_.emit("jalr", {0, isa::ra});
    const Address action = next_scalar_;
    for (const uint64_t word : {handler.value(), uint64_t{SA_SIGINFO}, uint64_t{0}}) put_scalar(word);
    code_.load_constant(isa::a0, SIGILL).load_constant(isa::a0 + 1, action.value()).load_constant(isa::a0 + 2, 0);
    code_.load_constant(isa::a0 + 3, 8).system_call(134).load_constant(illegal_count, 0);
  }

  Address put_scalar(uint64_t value) {
    code_.set_data(next_scalar_, value);
    return std::exchange(next_scalar_, next_scalar_ + 8);
  }
  void set_register(isa::Register target, uint64_t value) {
    if (target == isa::zero) return;
    code_.load_constant(pointer, put_scalar(value).value())
        .emit(target >= isa::f0 ? "fld" : "ld", {target % 32U, pointer});
  }
  void fill_group(const isa::RegisterGroup& group, Pool kind) {
    const unsigned width = std::max<unsigned>(group.width, 1);
    for (unsigned index = 0; index < group.count; ++index) {
      code_.load_constant(pointer,
                          pool_of(kind, width).value() + 8 * dice_.between(0, (pool_size - register_bytes_) / 8));
      code_.emit("vl1re8.v", {group.first + index, pointer});
    }
  }

  void record(isa::Register source, const std::string& what) {
    code_.load_constant(pointer, results.value() + 8 * sources_.size());
    code_.emit(source >= isa::f0 ? "fsd" : "sd", {0, pointer, source % 32U});
    sources_.push_back(what);
  }
  void record_csr(int64_t number, const std::string& what) {
    code_.emit("csrrs", {spare, 0, 0, number});
    record(spare, fmt::format("CSR {:#x} after {}", number, what));
  }
  void record_vector(unsigned number, const std::string& what) {
    code_.load_constant(pointer, results.value() + 8 * sources_.size()).emit("vs1r.v", {number, pointer});
    for (uint64_t offset = 0; offset < register_bytes_; offset += 8)
      sources_.push_back(fmt::format("byte {} of v{} after {}", offset, number, what));
  }

  static bool is_reserved_register(isa::Register number) {
    return number == isa::sp || number == pointer || number == spare || number == illegal_count;
  }

  /// The manual reserves these, so an implementation need not trap, and tdsim and qemu choose differently: reading a
  /// register with two element widths.
  static bool is_left_open(const isa::VectorInstruction& instruction) {
    isa::RegisterGroup data = instruction.vd;
    data.count = static_cast<uint8_t>(data.count * instruction.fields);
    const bool reads_vd = instruction.encoding->is_store() ||
                          instruction.encoding->has(isa::vector_flag::adds_to_vd | isa::vector_flag::multiplies_vd);
    const std::array sources{instruction.vs2, instruction.vs1, reads_vd ? data : isa::RegisterGroup(),
                             isa::RegisterGroup{0, instruction.reads_v0 ? uint8_t{1} : uint8_t{0}, 0}};
    return std::ranges::any_of(sources, [&](const isa::RegisterGroup& one) {
      return std::ranges::any_of(sources,
                                 [&](const auto& other) { return one.overlaps(other) && one.width != other.width; });
    });
  }

  uint32_t draw_word(const isa::VectorEncoding& encoding) {
    auto word = static_cast<uint32_t>(dice_.bits());
    // Most groups must be aligned, and some operands should overlap.
    for (const unsigned field : {7U, 15U, 20U}) word &= ~(dice_.pick<uint32_t>({0, 1, 3, 7, 7}) << field);
    if (dice_.one_in(5)) word = (word & ~(31U << 7)) | bits(word, 24, 20) << 7;
    if (!dice_.one_in(3)) word |= 1U << 25;
    if (encoding.accesses_memory() && dice_.one_in(2)) word &= static_cast<uint32_t>(low_bits(29));
    return (word & ~encoding.mask()) | encoding.match();
  }

  void configure(isa::VectorType type) {
    const uint64_t longest = type.max_length(isa_.vector_length);
    length_ = dice_.pick<uint64_t>({longest, longest, longest, dice_.between(0, longest), dice_.between(0, 9),
                                    uint64_t{1} << dice_.between(0, 4)});
    if (length_ < 32 && dice_.one_in(2)) {
      code_.emit("vsetivli", {0, static_cast<unsigned>(length_), 0, type.bits});
    } else {
      code_.load_constant(spare, length_).emit("vsetvli", {0, spare, 0, type.bits});
    }
    length_ = std::min(length_, longest);
  }

  void give_operands(const isa::VectorInstruction& instruction) {
    const VectorFamily family = instruction.family();
    const isa::Instruction& decoded = instruction.decoded;
    const bool takes_floats = instruction.is_float && !dice_.one_in(8);
    const Pool kind = !takes_floats ? Pool::integers : dice_.one_in(2) ? Pool::floats : Pool::plain_floats;
    const bool has_index =
        family == VectorFamily::gather || family == VectorFamily::slide_up || family == VectorFamily::slide_down;
    isa::RegisterGroup all_fields = instruction.vd;
    all_fields.count = static_cast<uint8_t>(all_fields.count * instruction.fields);
    fill_group(all_fields, kind);
    if (instruction.reads_v0) fill_group({0, 1, 8}, Pool::integers);
    fill_group(instruction.vs1, has_index && !dice_.one_in(5) ? Pool::indices : kind);
    fill_group(instruction.vs2, family == VectorFamily::indexed ? Pool::indices : kind);

    if (family == VectorFamily::configure) {
      set_register(decoded.rs1, dice_.one_in(2) ? dice_.between(0, 300) : random_integer(dice_));
      set_register(decoded.rs2, dice_.one_in(8) ? random_integer(dice_) : dice_.between(0, 255));
    } else if (instruction.encoding->accesses_memory()) {
      set_register(decoded.rs2, dice_.between(0, 60) - 20);
      set_register(decoded.rs1, arena.value() + arena_size / 3 + dice_.between(0, 200));
    } else if (decoded.rs1 >= isa::f0) {
      set_register(decoded.rs1, random_boxed_float(dice_, instruction.vs1.width));
    } else {
      set_register(decoded.rs1, has_index && !dice_.one_in(5)
                                    ? draw_element(Pool::indices, 8)
                                    : random_integer(dice_, std::max<unsigned>(instruction.vs1.width, 1)));
    }
  }

  /// qemu 10 aborts if a store of whole registers starts beyond their end.
  uint64_t draw_start(const isa::VectorInstruction& instruction) {
    const bool is_whole = instruction.family() == VectorFamily::whole_registers;
    return dice_.between(0, std::min<uint64_t>(is_whole ? register_bytes_ / 8 - 1 : length_, 31));
  }

  void add_instruction() {
    const isa::VectorEncoding& encoding = isa::vector_encodings[dice_.between(0, isa::vector_encodings.size() - 1)];
    const bool may_be_illegal = dice_.one_in(8);
    while (true) {
      const isa::VectorType type = isa::VectorType::requested(dice_.between(0, 255));
      const uint32_t word = draw_word(encoding);
      const isa::Instruction decoded = isa::decode(word);
      if (type.is_illegal() || !isa::is_vector(decoded) || &isa::vector_encoding_of(decoded) != &encoding) continue;
      const bool has_bad_base = encoding.accesses_memory() && (decoded.rs1 == isa::zero || decoded.rs1 == decoded.rs2);
      if (has_bad_base || std::ranges::any_of(std::array{decoded.rd, decoded.rs1, decoded.rs2}, is_reserved_register))
        continue;
      const auto instruction = isa::VectorInstruction::resolve(decoded, type, isa_);
      if (instruction ? is_left_open(*instruction) : !may_be_illegal) continue;
      return add_instruction(word, type, instruction);
    }
  }

  void add_instruction(uint32_t word, isa::VectorType type, const std::optional<isa::VectorInstruction>& instruction) {
    const uint64_t rounding = dice_.one_in(2) ? 0 : dice_.between(0, 4);
    code_.load_constant(spare, rounding << 5 | dice_.between(0, 1)).emit("csrrw", {0, spare, 0, fcsr});
    const auto fixed_rounding = static_cast<unsigned>(dice_.between(0, 3));
    code_.emit("csrrwi", {0, 2 * fixed_rounding, 0, vcsr});
    if (instruction) give_operands(*instruction);
    configure(type);
    const auto start = static_cast<unsigned>(dice_.one_in(12) && instruction ? draw_start(*instruction) : 0);
    if (start != 0) code_.emit("csrrwi", {0, start, 0, vstart});

    const isa::Instruction decoded = isa::decode(word);
    const std::string what =
        fmt::format("{} ({:#x}) with {}, vl {}, vstart {}, frm {}, vxrm {}", isa::disassemble(decoded, code_.here()),
                    word, isa::describe_vector_type(type.bits), length_, start, rounding, fixed_rounding);
    code_.emit_word(word);
    record(illegal_count, "the number of traps after " + what);
    if (decoded.rd != isa::sink && instruction) record(decoded.rd, what);
    for (const int64_t csr : {fcsr, vcsr, vl, vtype, vstart}) record_csr(csr, what);
    code_.emit("csrrwi", {0, 0, 0, vstart});
    if (!instruction || instruction->encoding->is_store()) return;
    for (int index = 0; index < instruction->vd.count * instruction->fields; ++index)
      record_vector(static_cast<unsigned>(instruction->vd.first + index), what);
  }

  Dice dice_;
  isa::Isa isa_;
  uint64_t register_bytes_;
  uint64_t length_ = 0;
  Assembler code_;
  Address next_scalar_ = scalars;
  std::vector<std::string> sources_;
};

}  // namespace

RandomProgram make_random_vector_program(uint64_t seed, int instructions, uint64_t vector_length) {
  return VectorGenerator(seed, vector_length).generate(instructions);
}

}  // namespace tdsim::test
