#include "jit/translator.hpp"

#include <optional>

#include "jit/block.hpp"
#include "jit/expression.hpp"
#include "jit/float_lowering.hpp"
#include "jit/integer_lowering.hpp"
#include "jit/vector/lowering.hpp"
#include "jit/warming_lowering.hpp"
#include "tdsim/isa/csr.hpp"
#include "tdsim/isa/semantics.hpp"

namespace tdsim::logical::jit {
namespace {

using Inst = x86::Inst::Id;

/// A block ends once it has this much code, which only long vectors come to.
constexpr uint32_t max_block_code = 32 << 10;

/// The Mode for isa::perform whose primitives emit code. See isa/semantics.hpp.
class Translator {
 public:
  explicit Translator(const TranslationContext& context)
      : context_(context), block_(context.space, context.frame), code_(block_.code), blocks_(context.hooks.blocks) {
    if (!context.warming) return;
    if (context.warming->warmer.groups().memory) memory_warming_.emplace(block_, *context.warming);
    if (context.warming->warmer.groups().branches) branch_warming_.emplace(block_, *context.warming);
  }

  const std::byte* translate(Address begin) {
    uint32_t word = 0;
    if (!context_.memory.fetch(begin, word)) return nullptr;
    const std::byte* entry = context_.space.next_hot();
    context_.translations.add(begin, entry);
    code_.cmp(clock, context_.frame.deadline_operand());
    code_.jae(context_.space.emit_stub(
        context_.space.add_exit({begin, context_.space.hot_offset(), Exit::Reason::deadline})));

    Address next = begin;
    for (uint64_t count = 0; !ended_ && count < max_block_length && context_.memory.fetch(next, word); ++count) {
      translate_instruction(next, context_.decoded.decode_afresh(next, word));
      next += block_.instruction.length;
      if (block_.instruction.kind == isa::Kind::branch && !context_.translations.should_extend_into(next)) break;
      if (context_.has_breakpoint(next) || context_.space.next_hot() - entry > max_block_code) break;
    }
    if (!ended_) {
      flush_counts();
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
    const std::optional<Address> static_target =
        target.node->is_constant() ? std::optional(Address(target.node->constant)) : std::nullopt;
    // The target is computed before the link register is written, since rd may be rs1.
    if (!static_target) evaluate(block_, *target.node, x86::rax);
    block_.set_register(block_.instruction.rd, (pc() + block_.instruction.length).value());
    if (branch_warming_) branch_warming_->jump(static_target);
    flush_counts();
    if (!static_target && block_.instruction.kind == isa::Kind::indirect_jump) record_indirect_target();
    static_target ? go_to(*static_target, std::nullopt) : go_to_rax();
    ended_ = true;
  }

  void branch(isa::Condition condition, Value a, Value b, Value target) {
    const Address taken(target.node->constant);
    flush_counts();  // It clobbers the flags, so it must precede the comparison.
    const x86::CondCode holds = compare(block_, condition, *a.node, *b.node);
    if (!branch_warming_ && !counts_edges()) return go_to(taken, holds);
    const uint32_t not_taken = context_.space.begin_skip_if(negated(holds));
    if (branch_warming_) branch_warming_->branch(taken);
    if (counts_edges()) increment(blocks_->at(pc()).taken, 1);
    go_to(taken, std::nullopt);
    context_.space.end_skip(not_taken);
    if (branch_warming_) branch_warming_->branch(pc() + block_.instruction.length);
  }

  template <class T>
  void load(isa::As<T> /*type*/, Value address) {
    const x86::Mem source = checked_operand(*address.node, sizeof(T), false);
    if constexpr (std::is_floating_point_v<T>) {
      load_float(block_, source, sizeof(T) == 4);
    } else if constexpr (std::is_same_v<T, isa::Half>) {
      code_.movzx(x86::eax, source);
      code_.or_(x86::rax, static_cast<int64_t>(isa::box_of<isa::Half>));
      block_.set_register(block_.instruction.rd, x86::rax);
    } else {
      load_integer(source, std::is_signed_v<T>);
    }
    if (memory_warming_) memory_warming_->access(false);
  }

  template <class T>
  void store(isa::As<T> /*type*/, Value address, Value value) {
    store_to(checked_operand(*address.node, sizeof(T), true), *value.node);
    if (memory_warming_) memory_warming_->access(true);
  }

  template <class F>
  void compute(isa::As<F> /*format*/, isa::FloatOperation operation) {
    if (sizeof(F) == 2 || !lower_float(block_, operation, sizeof(F) == 4)) interpret();
  }

  void trap(isa::Trap /*cause*/) { interpret(); }
  void access_csr(isa::CsrChange change) {
    if (!isa::is_vector_csr(isa::csr_of(block_.instruction)) || !vectors().lower_csr(change)) interpret();
  }
  void check_block(Value /*address*/) { interpret(); }
  void zero_block(Value /*address*/) { interpret(); }
  void load_reserved(auto... /*operands*/) { interpret(); }
  void store_conditional(auto... /*operands*/) { interpret(); }
  void atomic(auto... /*operands*/) { interpret(); }

 private:
  void translate_instruction(Address address, const isa::Instruction& instruction) {
    block_.begin_instruction(address, instruction);
    expressions_.begin_instruction(instruction.rd);
    if (memory_warming_) memory_warming_->fetch();
    if (memory_warming_ && context_.warming->warmer.acts_as_prefetch(instruction))
      memory_warming_->prefetch(evaluate(block_, *read(instruction.rs1).node, x86::rcx));
    // A transfer cannot trap, and must be counted before its code jumps out of the block.
    if (isa::is_transfer(instruction.kind)) {
      block_.complete_instruction();
      if (branch_warming_) ++block_.pending.transfers;
    }
    isa::is_vector(instruction) ? vectors().lower() : isa::perform(instruction, *this);
    if (!isa::is_transfer(instruction.kind)) block_.complete_instruction();
  }

  VectorLowering& vectors() {
    if (vectors_) return *vectors_;
    return vectors_.emplace(block_, context_.interpreter.hart(), context_.vector_calls,
                            memory_warming_ ? &*memory_warming_ : nullptr, [this](uint32_t size, bool to_store) {
                              return checked_operand(*read(block_.instruction.rs1).node, size, to_store);
                            });
  }

  /// Emits code that adds the pending counts to the clock, and to the basic block if blocks are counted. Clobbers rcx.
  void flush_counts() {
    if (blocks_ != nullptr && block_.pending.instructions != 0) {
      Blocks::Block& counted = blocks_->at(pc());
      increment(counted.instructions, block_.pending.instructions);
      if (counts_edges() && isa::is_transfer(block_.instruction.kind)) increment(counted.exits, 1);
    }
    block_.update_clock();
  }

  bool counts_edges() const { return blocks_ != nullptr && blocks_->counts_edges(); }

  void increment(uint64_t& counter, uint8_t amount) {
    code_.mov(x86::rcx, &counter);
    code_.add(x86::qword_ptr(x86::rcx), amount);
  }

  /// Records the target in rax as Blocks::leave does. rax is also needed for the index, so xmm0 saves it.
  void record_indirect_target() {
    if (!counts_edges()) return;
    code_.vmovq(x86::xmm0, x86::rax);
    code_.and_(x86::eax, 2 * (Blocks::max_targets - 1));
    code_.mov(x86::rcx, blocks_->targets_of(pc()).data());
    code_.vmovq(x86::qword_ptr(x86::rcx, x86::rax, 2), x86::xmm0);
    code_.vmovq(x86::rax, x86::xmm0);
  }

  void interpret() {
    code_.jmp(block_.interpreter_stub());
    ended_ = true;
  }

  /// Emits a jump to a guest address. If that has no translation yet, the jump goes to a `link` exit, and has a 32-bit
  /// displacement so that the driver can patch it later.
  void go_to(Address target, std::optional<x86::CondCode> condition) {
    CodeSpace& space = context_.space;
    const std::byte* translation = context_.translations.find(target);
    const bool is_translated = translation != nullptr;
    const asmjit::Imm destination(is_translated ? translation : space.next_cold());
    if (!is_translated) code_.long_();
    condition ? code_.j(*condition, destination) : code_.jmp(destination);
    if (!is_translated) space.emit_stub(space.add_exit({target, space.hot_offset(), Exit::Reason::link}));
  }

  /// Emits a jump to the guest address in rax, through the jump cache.
  void go_to_rax() {
    // The masked address is twice the index, and an entry is two words, so a scale of 8 gives the entry's offset.
    const Frame& frame = block_.frame;
    code_.mov(x86::ecx, x86::eax);
    code_.and_(x86::ecx, 2 * (Frame::jump_cache_size - 1));
    code_.cmp(x86::rax, frame.at(&frame.jump_cache[0].pc, x86::rcx));
    code_.jne(context_.space.indirect_stub());
    code_.jmp(frame.at(&frame.jump_cache[0].code, x86::rcx));
  }

  /// Emits the checks for an access to a register plus a constant, and returns the host operand. Only the base is
  /// checked, since the guard pages around guest memory catch any 12-bit offset. The operand does not use rax. If
  /// caches are being warmed, the guest address is left in rcx.
  x86::Mem checked_operand(const Node& address, uint32_t size, bool to_store) {
    const bool has_offset = address.form == Node::Form::binary;
    const Node& base = has_offset ? *address.left : address;
    const int32_t offset = has_offset ? static_cast<int32_t>(address.right->constant) : 0;
    const x86::Gp pointer = evaluate(block_, base, x86::rcx);
    block_.allow_fault();

    if (!base.is_register() || !block_.facts.in_bounds[base.source]) {
      code_.cmp(pointer, block_.frame.address_limit_operand());
      block_.exit_to_interpreter_if(x86::CondCode::kAE);
      block_.facts.in_bounds.set(base.source);
    }
    if (to_store ? context_.memory.opens_single_pages() : context_.memory.is_view()) {
      check_pages(pointer, offset, size, to_store ? guest::Memory::direct : guest::readable);
    } else if (to_store && context_.memory.watches_stores() &&
               (!base.is_register() || !block_.facts.open_for_stores[base.source])) {
      code_.mov(x86::rax, pointer);
      exit_unless_page_has(guest::Memory::direct);
      block_.facts.open_for_stores.set(base.source);
    }
    if (memory_warming_ && (pointer != x86::rcx || offset != 0)) code_.lea(x86::rcx, x86::ptr(pointer, offset));
    size = std::min(size, 8U);  // A vector access gives each of its chunks a size.
    return memory_warming_ && pointer == x86::rcx ? x86::ptr(memory_base, x86::rcx, 0, 0, size)
                                                  : x86::ptr(memory_base, pointer, 0, offset, size);
  }

  /// Checks the page of the address in rax.
  void exit_unless_page_has(uint8_t flag) {
    code_.shr(x86::rax, guest::page_shift);
    code_.test(x86::byte_ptr(memory_base, x86::rax, 0, guest::Memory::flags_offset), flag);
    block_.exit_to_interpreter_if(x86::CondCode::kZ);
  }

  /// Leaves the access to the interpreter unless the pages of its first and last byte have the flag.
  void check_pages(const x86::Gp& pointer, int32_t offset, uint32_t size, uint8_t flag) {
    code_.lea(x86::rax, x86::ptr(pointer, offset));
    code_.cmp(x86::rax, block_.frame.address_limit_operand());
    block_.exit_to_interpreter_if(x86::CondCode::kAE);
    exit_unless_page_has(flag);
    if (size == 1) return;
    code_.lea(x86::rax, x86::ptr(pointer, offset + static_cast<int32_t>(size - 1)));
    exit_unless_page_has(flag);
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
      code_.mov(destination, 0);  // The only constant that a store can have is x0.
    } else if (const auto host = host_float_register(value.source); host && destination.size() >= 4) {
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
  std::optional<WarmingLowering> memory_warming_;
  std::optional<WarmingLowering> branch_warming_;
  std::optional<VectorLowering> vectors_;
  bool ended_ = false;
};

}  // namespace

const std::byte* translate(const TranslationContext& context, Address pc) { return Translator(context).translate(pc); }

}  // namespace tdsim::logical::jit
