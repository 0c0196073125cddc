#include "jit/translator.hpp"

#include <optional>

#include "jit/block.hpp"
#include "jit/expression.hpp"
#include "jit/float_lowering.hpp"
#include "jit/integer_lowering.hpp"
#include "jit/probe_lowering.hpp"
#include "tdsim/isa/semantics.hpp"

namespace tdsim::logical::jit {
namespace {

using Inst = x86::Inst::Id;

x86::Gp sized(const x86::Gp& whole, size_t bytes) {
  switch (bytes) {
    case 1: return whole.r8();
    case 2: return whole.r16();
    case 4: return whole.r32();
    default: return whole;
  }
}

/// The gear whose verbs emit code. See isa/semantics.hpp.
class Translator {
 public:
  explicit Translator(const TranslationContext& context)
      : context_(context),
        block_(context.space, context.frame),
        code_(block_.code),
        blocks_(context.instruments.blocks) {
    if (!context.warming) return;
    if (context.warming->warmer.sides().memory) memory_probes_.emplace(block_, *context.warming);
    if (context.warming->warmer.sides().branches) branch_probes_.emplace(block_, *context.warming);
  }

  const std::byte* translate(Address begin) {
    uint32_t word = 0;
    if (!context_.memory.fetch(begin, word)) return nullptr;
    const std::byte* entry = context_.space.next_hot();
    context_.translations.add(begin, entry);
    code_.cmp(clock, context_.frame.near_deadline());
    code_.jae(context_.space.emit_stub(
        context_.space.add_exit({begin, context_.space.hot_offset(), Exit::Reason::too_long})));

    Address next = begin;
    for (uint64_t count = 0; !ended_ && count < longest_block && context_.memory.fetch(next, word); ++count) {
      translate_instruction(next, context_.decoded.decode_afresh(next, word));
      next += block_.instruction.length;
      if (block_.instruction.kind == isa::Kind::branch && !context_.translations.is_wanted(next)) break;
      if (context_.is_watched(next)) break;
    }
    if (!ended_) {
      charge();
      go_to(next, std::nullopt);
    }
    context_.memory.mark_translated({begin, next});
    return entry;
  }

  Value constant(uint64_t value) { return expressions_.constant(value); }
  Address pc() const { return block_.pc; }
  Value read(isa::Register source) { return expressions_.read(source); }
  void write(Value value) { assign(block_, block_.instruction.rd, *value.node); }

  void jump(Value target) {
    const std::optional<Address> known =
        target.node->is_constant() ? std::optional(Address(target.node->constant)) : std::nullopt;
    if (!known) evaluate(block_, *target.node, x86::rax);
    block_.set_register(block_.instruction.rd, (pc() + block_.instruction.length).value());
    if (branch_probes_) branch_probes_->jump(known);
    charge();
    if (!known && block_.instruction.kind == isa::Kind::indirect_jump) note_indirect_jump();
    known ? go_to(*known, std::nullopt) : go_to_rax();
    ended_ = true;
  }

  void branch(isa::Condition condition, Value a, Value b, Value target) {
    const Address taken(target.node->constant);
    charge();
    const x86::CondCode holds = compare(block_, condition, *a.node, *b.node);
    if (!branch_probes_ && !counts_edges()) return go_to(taken, holds);
    const uint32_t not_taken = context_.space.skip_if(negated(holds));
    if (branch_probes_) branch_probes_->branch(taken);
    if (counts_edges()) add_to(blocks_->at(pc()).taken, 1);
    go_to(taken, std::nullopt);
    context_.space.land(not_taken);
    if (branch_probes_) branch_probes_->branch(pc() + block_.instruction.length);
  }

  template <class T>
  void load(isa::As<T> /*type*/, Value address) {
    const x86::Mem source = reach(*address.node, sizeof(T), false);
    if constexpr (std::is_floating_point_v<T>) {
      load_float(block_, source, sizeof(T) == 4);
    } else {
      load_integer(source, std::is_signed_v<T>);
    }
    if (memory_probes_) memory_probes_->access(false);
  }

  template <class T>
  void store(isa::As<T> /*type*/, Value address, Value value) {
    store_to(reach(*address.node, sizeof(T), true), *value.node);
    if (memory_probes_) memory_probes_->access(true);
  }

  template <class F>
  void compute(isa::As<F> /*format*/, isa::FloatOperation operation) {
    if (!lower_float(block_, operation, sizeof(F) == 4)) interpret();
  }

  void trap(isa::Trap /*cause*/) { interpret(); }
  void access_csr(isa::CsrChange /*change*/) { interpret(); }
  void load_reserved(auto... /*operands*/) { interpret(); }
  void store_conditional(auto... /*operands*/) { interpret(); }
  void atomic(auto... /*operands*/) { interpret(); }

 private:
  void translate_instruction(Address address, const isa::Instruction& instruction) {
    block_.begin_instruction(address, instruction);
    expressions_.begin_instruction(instruction.rd);
    if (memory_probes_) memory_probes_->fetch();
    // A transfer cannot fail, and must be charged for before it leaves.
    if (isa::is_transfer(instruction.kind)) {
      block_.complete_instruction();
      if (branch_probes_) ++block_.uncharged.transfers;
    }
    isa::perform(instruction, *this);
    if (!isa::is_transfer(instruction.kind)) block_.complete_instruction();
  }

  // Counting. It uses rcx.

  void charge() {
    if (blocks_ != nullptr && block_.uncharged.instructions != 0) {
      Blocks::Block& counted = blocks_->at(pc());
      add_to(counted.instructions, block_.uncharged.instructions);
      if (counts_edges() && isa::is_transfer(block_.instruction.kind)) add_to(counted.exits, 1);
    }
    block_.charge();
  }

  bool counts_edges() const { return blocks_ != nullptr && blocks_->counts_edges(); }

  void add_to(uint64_t& counter, uint8_t amount) {
    code_.mov(x86::rcx, &counter);
    code_.add(x86::qword_ptr(x86::rcx), amount);
  }

  /// As Blocks::leave does, with the target in rax.
  void note_indirect_jump() {
    if (!counts_edges()) return;
    code_.vmovq(x86::xmm0, x86::rax);
    code_.and_(x86::eax, 2 * (Blocks::most_targets - 1));
    code_.mov(x86::rcx, blocks_->targets_of(pc()).data());
    code_.vmovq(x86::qword_ptr(x86::rcx, x86::rax, 2), x86::xmm0);
    code_.vmovq(x86::rax, x86::xmm0);
  }

  void interpret() {
    code_.jmp(block_.to_interpreter());
    ended_ = true;
  }

  void go_to(Address target, std::optional<x86::CondCode> condition) {
    CodeSpace& space = context_.space;
    const std::byte* translation = context_.translations.find(target);
    const bool is_translated = translation != nullptr;
    const asmjit::Imm destination(is_translated ? translation : space.next_cold());
    if (!is_translated) code_.long_();
    condition ? code_.j(*condition, destination) : code_.jmp(destination);
    if (!is_translated) space.emit_stub(space.add_exit({target, space.hot_offset(), Exit::Reason::link}));
  }

  void go_to_rax() {
    // Entries are two words and addresses are even, so the address itself scales to an offset.
    const Frame& frame = block_.frame;
    code_.mov(x86::ecx, x86::eax);
    code_.and_(x86::ecx, 2 * (Frame::jump_entries - 1));
    code_.cmp(x86::rax, frame.at(&frame.jumps[0].pc, x86::rcx));
    code_.jne(context_.space.indirect_stub());
    code_.jmp(frame.at(&frame.jumps[0].code, x86::rcx));
  }

  /// Checks the base of an address, which is a register plus a constant, and gives the host's operand. The guard
  /// pages take any offset. Leaves rax free, and in the logical gear the address in rcx.
  x86::Mem reach(const Node& address, uint32_t size, bool to_store) {
    const bool has_offset = address.form == Node::Form::binary;
    const Node& base = has_offset ? *address.left : address;
    const int32_t offset = has_offset ? static_cast<int32_t>(address.right->constant) : 0;
    const x86::Gp pointer = evaluate(block_, base, x86::rcx);
    block_.allow_fault();

    if (!base.is_register() || !block_.knows.in_bounds[base.source]) {
      code_.cmp(pointer, block_.frame.near_address_limit());
      block_.leave_to_interpreter_if(x86::CondCode::kAE);
      block_.knows.in_bounds.set(base.source);
    }
    if (to_store && context_.memory.watches_stores() &&
        (!base.is_register() || !block_.knows.open_for_stores[base.source])) {
      code_.mov(x86::rax, pointer);
      code_.shr(x86::rax, guest::page_shift);
      code_.test(x86::byte_ptr(memory_base, x86::rax, 0, guest::Memory::flags_offset), guest::Memory::direct);
      block_.leave_to_interpreter_if(x86::CondCode::kZ);
      block_.knows.open_for_stores.set(base.source);
    }
    if (memory_probes_ && (pointer != x86::rcx || offset != 0)) code_.lea(x86::rcx, x86::ptr(pointer, offset));
    return memory_probes_ && pointer == x86::rcx ? x86::ptr(memory_base, x86::rcx, 0, 0, size)
                                                 : x86::ptr(memory_base, pointer, 0, offset, size);
  }

  void load_integer(const x86::Mem& source, bool is_signed) {
    const x86::Gp into = host_register(block_.instruction.rd).value_or(x86::rax);
    if (is_signed) {
      code_.emit(source.size() == 4 ? Inst::kIdMovsxd : Inst::kIdMovsx, into, source);
    } else if (source.size() >= 4) {
      code_.mov(sized(into, source.size()), source);
    } else {
      code_.movzx(into.r32(), source);
    }
    block_.set_register(block_.instruction.rd, into);
  }

  void store_to(const x86::Mem& destination, const Node& value) {
    if (value.is_constant()) {
      code_.mov(destination, 0);
    } else if (const auto host = host_float_register(value.source)) {
      code_.emit(destination.size() == 4 ? Inst::kIdVmovd : Inst::kIdVmovq, destination, *host);
    } else {
      code_.mov(destination, sized(evaluate(block_, value, x86::rax), destination.size()));
    }
  }

  const TranslationContext& context_;
  Block block_;
  x86::Assembler& code_;
  Blocks* blocks_;
  Expressions expressions_;
  std::optional<ProbeLowering> memory_probes_;
  std::optional<ProbeLowering> branch_probes_;
  bool ended_ = false;
};

}  // namespace

const std::byte* translate(const TranslationContext& context, Address pc) { return Translator(context).translate(pc); }

}  // namespace tdsim::logical::jit
