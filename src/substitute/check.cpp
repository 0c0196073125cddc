// The guest runs as the original. At each visit the variant is tried from the same state, and taken back.
#include <algorithm>
#include <array>
#include <cstring>
#include <map>
#include <utility>

#include "liveness.hpp"
#include "order.hpp"
#include "tdsim/isa/disassembly.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::substitute {
namespace {

using Page = std::array<std::byte, guest::page_size>;

/// What one version of a visit left.
struct Aftermath {
  enum class End : uint8_t { leaves, ends_process, never, strays, switches_threads };
  End end = End::leaves;
  std::string cause;
  int status = 0;
  uint64_t instructions = 0;
  isa::Context registers;
  std::map<Address, Page> pages;
  Understudy::Output output;
};

/// The variant is in memory, but only the checker leads there.
guest::Patch without_entries(const Fitted& variant) {
  guest::Patch patch = variant.patch;
  std::erase_if(patch.detours, [&](const isa::Detour& detour) { return variant.region.begins_at(detour.from); });
  return patch;
}

class Checker final : public logical::Watcher {
 public:
  Checker(const Order& order, const Fitted& variant, const std::function<void()>& tend)
      : order_(order),
        variant_(variant),
        understudy_(order, without_entries(variant), tend),
        process_(understudy_.process()),
        gears_(process_, order.engine, {this}),
        timeline_(order.original, process_, places) {}

  void run(Findings& findings) {
    timeline_.arrive(process_.hart());
    for (uint64_t checked = 0; !process_.has_ended() && checked < order_.group.visits;) {
      if (timeline_.begun() == checked) {
        understudy_.run(gears_, InstructionCount::never());
        continue;
      }
      ++checked;
      std::optional<Difference> difference = check_visit(findings);
      if (!difference) continue;
      difference->visit = checked;
      findings.difference = std::move(difference);
      return;
    }
  }

 private:
  bool arrive(const isa::Hart& hart) override {
    if (!tried_) return timeline_.arrive(hart) && timeline_.is_inside();
    tried_->arrive(hart);
    if (tried_->ended() != 0) return true;
    if (is_variant_ && variant_.region.begins_at(hart.pc)) enter_variant();
    return false;
  }

  void enter_variant() {
    const auto detour = std::ranges::find(variant_.patch.detours, process_.hart().pc, &isa::Detour::from);
    if (detour == variant_.patch.detours.end()) return;  // The variant leaves this clone as it is.
    process_.hart().pc = detour->to;
    tried_->arrive(process_.hart());
  }

  void leave_kernel(const isa::Hart& hart) override {
    if (!tried_) timeline_.leave_kernel(hart);
  }

  /// Leaves the trial open.
  Aftermath try_visit(bool is_variant, uint64_t patience) {
    understudy_.begin_trial();
    process_.hold_thread();
    const InstructionCount begin = process_.position();
    const int32_t thread = process_.thread_id();
    is_variant_ = is_variant;
    tried_.emplace(is_variant ? variant_.region : order_.original, process_, places).arrive(process_.hart());
    if (is_variant) enter_variant();

    Aftermath left;
    try {
      understudy_.run(gears_, begin + patience);
      if (tried_->ended() == 0) left.end = Aftermath::End::never;
      if (process_.has_threads() && process_.thread_id() != thread) left.end = Aftermath::End::switches_threads;
      if (const std::optional<guest::Ending>& ending = process_.ending())
        left = {Aftermath::End::ends_process, ending->cause, ending->status};
    } catch (const Understudy::Strayed&) {
      left.end = Aftermath::End::strays;
    }
    tried_.reset();
    left.instructions = process_.position() - begin;
    left.registers = process_.hart();
    left.output = understudy_.output_in_trial();
    if (left.end == Aftermath::End::leaves) copy_pages(process_.memory().pages_in_trial(), left);
    return left;
  }

  void copy_pages(const std::vector<Address>& pages, Aftermath& left) {
    for (const Address page : pages) {
      if (const auto [place, is_new] = left.pages.try_emplace(page); is_new)
        process_.memory().copy_page(page, place->second);
    }
  }

  std::optional<Difference> check_visit(Findings& findings) {
    const uint64_t patience = patience_for(order_.longest_visit);
    Aftermath own = try_visit(true, patience);
    const std::vector<Address> own_pages = process_.memory().pages_in_trial();
    understudy_.end_trial();
    Aftermath original = try_visit(false, patience);
    const std::vector<Address> original_pages = process_.memory().pages_in_trial();
    const bool both_leave = own.end == Aftermath::End::leaves && original.end == Aftermath::End::leaves;
    std::optional<Difference> in_registers;
    if (both_leave) {
      copy_pages(own_pages, original);
      in_registers = compare_registers(own.registers, original.registers);
    }
    understudy_.end_trial();

    if (original.end != Aftermath::End::leaves && original.end != Aftermath::End::ends_process) {
      ++findings.unchecked_visits;
      return std::nullopt;
    }
    if (own.end == Aftermath::End::switches_threads) {
      ++findings.unchecked_visits;
      return std::nullopt;
    }
    if (std::optional<Difference> difference = compare_ends(own, original)) return difference;
    if (both_leave) copy_pages(original_pages, own);
    if (std::optional<Difference> difference = compare_memory(own, original)) return difference;
    if (std::optional<Difference> difference = compare_output(own.output, original.output)) return difference;
    return in_registers;
  }

  static std::optional<Difference> compare_ends(const Aftermath& own, const Aftermath& original) {
    const auto fatal = [](std::string text) { return Difference{.text = std::move(text), .is_fatal = true}; };
    using enum Aftermath::End;
    if (own.end == never) {
      return fatal(fmt::format("it has not ended after {} instructions, where the original takes {}",
                               format_grouped(own.instructions), format_grouped(original.instructions)));
    }
    if (own.end == strays) return fatal("it makes a system call that the original does not");
    if (own.end == ends_process && (original.end != ends_process || own.status != original.status))
      return fatal(own.cause.empty() ? fmt::format("it exits with status {}", own.status)
                                     : "it is killed by " + own.cause);
    if (own.end != original.end) return fatal("it returns, where the original ends the program");
    if (own.end == leaves && own.registers.pc != original.registers.pc) {
      return Difference{.text = fmt::format("it goes on at {:#x}, and the original at {:#x}", own.registers.pc.value(),
                                            original.registers.pc.value())};
    }
    return std::nullopt;
  }

  /// The stack below its pointer is free for all.
  bool matters(Address address, Address stack_pointer) const {
    const auto holds_it = [address](const guest::Range& range) { return range.holds(address); };
    if (holds_it(variant_.patch.data) || std::ranges::any_of(order_.linker_data, holds_it)) return false;
    if (address >= stack_pointer || stack_pointer - address > order_.command.stack_size) return true;
    const std::optional<guest::Region> stack = process_.memory().regions().at(stack_pointer - 1);
    return !stack || !stack->holds(address);
  }

  std::optional<Difference> compare_memory(const Aftermath& own, const Aftermath& original) const {
    const Address stack_pointer(original.registers.registers[isa::sp]);
    for (const auto& [page, theirs] : original.pages) {
      const Page& ours = own.pages.at(page);
      if (std::memcmp(ours.data(), theirs.data(), ours.size()) == 0) continue;
      for (size_t offset = 0; offset < ours.size(); offset += sizeof(uint64_t)) {
        std::array<uint64_t, 2> words{};
        std::memcpy(words.data(), &ours[offset], sizeof words[0]);
        std::memcpy(&words[1], &theirs[offset], sizeof words[1]);
        if (words[0] == words[1] || !matters(page + offset, stack_pointer)) continue;
        const auto byte = static_cast<size_t>(std::countr_zero(words[0] ^ words[1]) / 8);
        return Difference{
            .text = fmt::format("holds {:#04x}, and under the original {:#04x}", static_cast<int>(ours[offset + byte]),
                                static_cast<int>(theirs[offset + byte])),
            .address = page + offset + byte};
      }
    }
    return std::nullopt;
  }

  static std::optional<Difference> compare_output(Understudy::Output own, Understudy::Output original) {
    for (const auto& [descriptor, bytes] : own) original[descriptor];
    for (const auto& [descriptor, theirs] : original) {
      const std::string& ours = own[descriptor];
      if (ours == theirs) continue;
      return Difference{.text = fmt::format("what it writes to descriptor {} differs from byte {} on", descriptor,
                                            std::ranges::mismatch(ours, theirs).in1 - ours.begin())};
    }
    return std::nullopt;
  }

  /// The process is where the original left it, and is run on from there.
  std::optional<Difference> compare_registers(const isa::Context& own, const isa::Context& original) {
    constexpr uint64_t most_looks = 16;
    if (own.rounding != original.rounding) return Difference{.text = "it leaves another rounding mode"};
    const RegisterSet preserved = order_.original.is_function() ? preserved_registers() : RegisterSet();
    const auto difference_in = [&](isa::Register number) {
      return Difference{.text = fmt::format("{} is {:#x}, and under the original {:#x}", isa::name_of(number),
                                            own.registers[number], original.registers[number])};
    };
    RegisterSet suspects;
    for (isa::Register number = 1; number < isa::sink; ++number) {
      if (own.registers[number] == original.registers[number]) continue;
      if (preserved[number] || number == isa::sp) return difference_in(number);
      // What has gone unused so often from here is not worth the time, but a result may be wanted only now and then.
      suspects[number] = ++looks_[{original.pc, number}] <= most_looks || number == isa::a0;
    }
    try {
      if (const std::optional<isa::Register> used = first_used(process_, suspects)) return difference_in(*used);
    } catch (const Understudy::Strayed&) {  // NOLINT(bugprone-empty-catch): the group's journal has ended.
    }
    return std::nullopt;
  }

  const Order& order_;
  const Fitted& variant_;
  Understudy understudy_;
  guest::Process& process_;
  logical::FastGears gears_;
  logical::Visits timeline_;

  std::optional<logical::Visits> tried_;
  bool is_variant_ = false;
  std::map<std::pair<Address, isa::Register>, uint64_t> looks_;
};

}  // namespace

void check(const Order& order, const std::function<void()>& tend, Findings& findings) {
  std::make_unique<Checker>(order, order.variant.value(), tend)->run(findings);
}

}  // namespace tdsim::substitute
