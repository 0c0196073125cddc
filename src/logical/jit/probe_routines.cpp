#include "jit/probe_routines.hpp"

#include <bit>
#include <cstddef>

namespace tdsim::logical::jit {
namespace {

class Emitter {
 public:
  Emitter(CodeSpace& space, const Frame& frame)
      : space_(space), code_(space.cold()), frame_(frame), probes_(frame.probes) {}

  /// The frame's room for signals serves as the stack.
  const std::byte* place() {
    constexpr int32_t below_registers = 16 * sizeof(uint64_t) + 8;
    constexpr int32_t shadow_space = 32;
    constexpr std::array integers{x86::rdx, x86::r8, x86::r9, x86::r10, x86::r11};
    constexpr std::array floats{x86::xmm2, x86::xmm3, x86::xmm4, x86::xmm5};
    constexpr int32_t depth = below_registers + shadow_space + 8 * (integers.size() + floats.size() + 1);
    static_assert((depth + 8) % 16 == 0);
    const auto each_saved = [&](auto move) {
      int32_t offset = shadow_space - 8;
      for (const x86::Gp& saved : integers) move(x86::Inst::kIdMov, x86::qword_ptr(x86::rsp, offset += 8), saved);
      for (const Xmm& saved : floats) move(x86::Inst::kIdVmovq, x86::qword_ptr(x86::rsp, offset += 8), saved);
    };

    const std::byte* start = space_.next_cold();
    code_.sub(x86::rcx, at(probes_.data.hints.data(), x86::rax));
    code_.sub(x86::rsp, depth);
    each_saved([&](auto move, const auto& place, const auto& saved) { code_.emit(move, place, saved); });
    code_.mov(x86::rdx, &probes_.data);
    code_.mov(x86::r8, clock);
    code_.mov(x86::rax, reinterpret_cast<uintptr_t>(&DataSide::place));
    code_.call(x86::rax);
    code_.mov(x86::rcx, x86::rax);
    each_saved([&](auto move, const auto& place, const auto& saved) { code_.emit(move, saved, place); });
    code_.add(x86::rsp, depth);
    code_.ret();
    return start;
  }

  const std::byte* fetch(const Filter& filter, uint64_t* const& queue, uint64_t mark = 0) {
    const std::byte* start = space_.next_cold();
    code_.shl(x86::rcx, tables::CacheAccess::line_shift);
    if (mark != 0) code_.bts(x86::rcx, std::countr_zero(mark));
    add_to(queue);
    if (mark != 0) code_.btr(x86::rcx, std::countr_zero(mark));
    code_.shr(x86::rcx, tables::CacheAccess::line_shift);
    remember(filter, x86::rax);
    code_.ret();
    return start;
  }

  const std::byte* transfer() {
    const std::byte* not_taken = space_.next_cold();
    code_.pop(x86::rdx);
    code_.ret();

    const std::byte* start = space_.next_cold();
    code_.push(x86::rdx);
    ++stacked_words_;
    const x86::Mem queue = at(probes_.transfers.next);
    code_.mov(x86::rdx, queue);
    code_.mov(x86::qword_ptr(x86::rdx, offsetof(Transfer, site)), x86::rcx);
    code_.mov(x86::qword_ptr(x86::rdx, offsetof(Transfer, target)), x86::rax);
    code_.add(x86::rdx, sizeof(Transfer));
    code_.mov(queue, x86::rdx);

    code_.movzx(x86::edx, x86::ch);
    code_.shr(x86::rcx, Transfer::pc_shift);
    code_.add(x86::rdx, x86::rcx);
    code_.cmp(x86::rdx, x86::rax);
    code_.je(not_taken);
    code_.shr(x86::rcx, probes_.btb.line_shift);
    remember(probes_.btb, x86::rdx);
    code_.mov(at(probes_.latest_targets.data(), x86::rdx), x86::rax);
    code_.pop(x86::rdx);
    --stacked_words_;
    code_.ret();
    return start;
  }

  const std::byte* count(bool up) {
    const std::byte* start = space_.next_cold();
    const x86::Mem counter = x86::byte_ptr(x86::rcx);
    const x86::Mem mispredictions = at(probes_.totals.mispredictions);
    code_.cmp(counter, 2);  // The carry is set if it predicts not taken.
    up ? code_.adc(mispredictions, 0) : code_.sbb(mispredictions, -1);
    up ? code_.inc(counter) : code_.dec(counter);
    code_.ret();
    return start;
  }

 private:
  /// Allows for what the routine has on the stack.
  x86::Mem at(const auto&... place) const { return displaced(frame_.at(place...), 8 * stacked_words_); }

  void add_to(uint64_t* const& queue) {
    code_.mov(x86::rax, at(queue));
    code_.mov(x86::qword_ptr(x86::rax), x86::rcx);
    code_.add(x86::rax, sizeof(uint64_t));
    code_.mov(at(queue), x86::rax);
  }

  /// Makes the line of code in rcx the latest of its set.
  void remember(const Filter& filter, const x86::Gp& set) {
    code_.mov(set.r32(), x86::ecx);
    code_.and_(set.r32(), filter.set_mask());
    code_.shr(x86::rcx, filter.set_bits);
    code_.mov(at(filter.latest.data(), set), x86::rcx);
  }

  CodeSpace& space_;
  x86::Assembler& code_;
  const Frame& frame_;
  const Probes& probes_;
  int64_t stacked_words_ = 1;
};

}  // namespace

ProbeRoutines emit_probe_routines(CodeSpace& space, const Frame& frame) {
  const Probes& probes = frame.probes;
  Emitter emitter(space, frame);
  return {.place = emitter.place(),
          .fetch_line = emitter.fetch(probes.l1i, probes.lines.next, fetch_mark),
          .fetch_page = probes.data.is_mirrored() ? emitter.fetch(probes.itlb, probes.code_pages.next)
                                                  : emitter.fetch(probes.itlb, probes.lines.next, page_mark),
          .transfer = emitter.transfer(),
          .count_up = emitter.count(true),
          .count_down = emitter.count(false)};
}

}  // namespace tdsim::logical::jit
