// Checks that a variant has the same effects as the original. The guest runs the original code. At each visit, both
// versions are first run from the same state in transactions, which are compared and rolled back.
#include <algorithm>
#include <array>
#include <cstring>
#include <map>
#include <utility>

#include "liveness.hpp"
#include "task.hpp"
#include "tdsim/isa/disassembly.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::substitute {
namespace {

using Page = std::array<std::byte, guest::page_size>;

/// The state after one version of a visit.
struct VisitOutcome {
  enum class End : uint8_t { left_region, process_ended, over_budget, diverged, thread_switched };
  End end = End::left_region;
  std::string cause;
  int status = 0;
  uint64_t instructions = 0;
  isa::Context registers;
  std::map<Address, Page> pages;
  SandboxedGuest::Output output;
};

/// The variant's patch without the trampolines that lead into it, so that only the checker can enter it.
guest::Patch without_entries(const LinkedVariant& variant) {
  guest::Patch patch = variant.patch;
  std::erase_if(patch.trampolines,
                [&](const isa::Trampoline& trampoline) { return variant.region.begins_at(trampoline.from); });
  return patch;
}

class Checker final : public logical::BreakpointHandler {
 public:
  Checker(const GroupRequest& request, const LinkedVariant& variant, const std::function<void()>& poll)
      : request_(request),
        variant_(variant),
        sandbox_(request, without_entries(variant), poll),
        process_(sandbox_.process()),
        emulator_(process_, request.engine, {this}),
        visits_(request.original, process_, breakpoints) {}

  void run(GroupResponse& response) {
    visits_.take_breakpoint(process_.hart());
    for (uint64_t checked = 0; !process_.has_ended() && checked < request_.group.visits;) {
      if (visits_.begun() == checked) {
        sandbox_.run(emulator_, InstructionCount::never());
        continue;
      }
      ++checked;
      std::optional<Difference> difference = check_visit(response);
      if (!difference) continue;
      difference->visit = checked;
      response.difference = std::move(difference);
      return;
    }
  }

 private:
  bool on_breakpoint(const isa::Hart& hart) override {
    if (!transaction_visit_) return visits_.take_breakpoint(hart) && visits_.is_inside();
    transaction_visit_->take_breakpoint(hart);
    if (transaction_visit_->ended() != 0) return true;
    if (is_variant_ && variant_.region.begins_at(hart.pc)) enter_variant();
    return false;
  }

  void enter_variant() {
    const auto trampoline = std::ranges::find(variant_.patch.trampolines, process_.hart().pc, &isa::Trampoline::from);
    if (trampoline == variant_.patch.trampolines.end()) return;  // The variant leaves this clone as it is.
    process_.hart().pc = trampoline->to;
    transaction_visit_->take_breakpoint(process_.hart());
  }

  void on_kernel_exit(const isa::Hart& hart) override {
    if (!transaction_visit_) visits_.take_kernel_exit(hart);
  }

  /// Runs one version of a visit for at most `budget` instructions. The caller must roll the transaction back.
  VisitOutcome try_visit(bool is_variant, uint64_t budget) {
    sandbox_.begin_transaction();
    process_.disable_preemption();
    const InstructionCount begin = process_.position();
    const int32_t thread = process_.thread_id();
    is_variant_ = is_variant;
    transaction_visit_.emplace(is_variant ? variant_.region : request_.original, process_, breakpoints)
        .take_breakpoint(process_.hart());
    if (is_variant) enter_variant();

    VisitOutcome outcome;
    try {
      sandbox_.run(emulator_, begin + budget);
      if (transaction_visit_->ended() == 0) outcome.end = VisitOutcome::End::over_budget;
      if (process_.has_threads() && process_.thread_id() != thread) outcome.end = VisitOutcome::End::thread_switched;
      if (const std::optional<guest::ExitStatus>& exit_status = process_.exit_status())
        outcome = {VisitOutcome::End::process_ended, exit_status->cause, exit_status->status};
    } catch (const SandboxedGuest::Diverged&) {
      outcome.end = VisitOutcome::End::diverged;
    }
    transaction_visit_.reset();
    outcome.instructions = process_.position() - begin;
    outcome.registers = process_.hart();
    outcome.output = sandbox_.output_in_transaction();
    if (outcome.end == VisitOutcome::End::left_region) copy_pages(process_.memory().pages_in_transaction(), outcome);
    return outcome;
  }

  /// Adds the present contents of those pages that the outcome does not have yet.
  void copy_pages(const std::vector<Address>& pages, VisitOutcome& outcome) {
    for (const Address page : pages) {
      if (const auto [entry, is_new] = outcome.pages.try_emplace(page); is_new)
        process_.memory().copy_page(page, entry->second);
    }
  }

  /// Both outcomes need every page that either version wrote. A page that only the original wrote is copied for the
  /// variant after the last rollback, when it has its old contents again.
  std::optional<Difference> check_visit(GroupResponse& response) {
    const uint64_t budget = instruction_budget(request_.longest_visit);
    VisitOutcome variant = try_visit(true, budget);
    const std::vector<Address> variant_pages = process_.memory().pages_in_transaction();
    sandbox_.roll_back();
    VisitOutcome original = try_visit(false, budget);
    const std::vector<Address> original_pages = process_.memory().pages_in_transaction();
    const bool both_left =
        variant.end == VisitOutcome::End::left_region && original.end == VisitOutcome::End::left_region;
    std::optional<Difference> in_registers;
    if (both_left) {
      // The pages go first, since comparing the registers runs the process on.
      copy_pages(variant_pages, original);
      in_registers = compare_registers(variant.registers, original.registers);
    }
    sandbox_.roll_back();

    if (original.end != VisitOutcome::End::left_region && original.end != VisitOutcome::End::process_ended) {
      ++response.unchecked_visits;
      return std::nullopt;
    }
    if (variant.end == VisitOutcome::End::thread_switched) {
      ++response.unchecked_visits;
      return std::nullopt;
    }
    if (std::optional<Difference> difference = compare_ends(variant, original)) return difference;
    if (both_left) copy_pages(original_pages, variant);
    if (std::optional<Difference> difference = compare_memory(variant, original)) return difference;
    if (std::optional<Difference> difference = compare_output(variant.output, original.output)) return difference;
    return in_registers;
  }

  static std::optional<Difference> compare_ends(const VisitOutcome& variant, const VisitOutcome& original) {
    const auto fatal = [](std::string text) { return Difference{.text = std::move(text), .is_fatal = true}; };
    using enum VisitOutcome::End;
    if (variant.end == over_budget) {
      return fatal(fmt::format("it has not ended after {} instructions, where the original takes {}",
                               format_grouped(variant.instructions), format_grouped(original.instructions)));
    }
    if (variant.end == diverged) return fatal("it makes a system call that the original does not");
    if (variant.end == process_ended && (original.end != process_ended || variant.status != original.status))
      return fatal(variant.cause.empty() ? fmt::format("it exits with status {}", variant.status)
                                         : "it is killed by " + variant.cause);
    if (variant.end != original.end) return fatal("it returns, where the original ends the program");
    if (variant.end == left_region && variant.registers.pc != original.registers.pc) {
      return Difference{.text = fmt::format("it goes on at {:#x}, and the original at {:#x}",
                                            variant.registers.pc.value(), original.registers.pc.value())};
    }
    return std::nullopt;
  }

  /// Whether a difference at the address counts. It does not in the variant's own data, in the dynamic linker's, or in
  /// the stack below the stack pointer.
  bool is_compared(Address address, Address stack_pointer) const {
    const auto holds_it = [address](const guest::Range& range) { return range.holds(address); };
    if (holds_it(variant_.patch.data) || std::ranges::any_of(request_.linker_data, holds_it)) return false;
    if (address >= stack_pointer || stack_pointer - address > request_.command.stack_size) return true;
    const std::optional<guest::Region> stack = process_.memory().regions().at(stack_pointer - 1);
    return !stack || !stack->holds(address);
  }

  std::optional<Difference> compare_memory(const VisitOutcome& variant, const VisitOutcome& original) const {
    const Address stack_pointer(original.registers.registers[isa::sp]);
    for (const auto& [page, theirs] : original.pages) {
      const Page& ours = variant.pages.at(page);
      if (std::memcmp(ours.data(), theirs.data(), ours.size()) == 0) continue;
      for (size_t offset = 0; offset < ours.size(); offset += sizeof(uint64_t)) {
        std::array<uint64_t, 2> words{};
        std::memcpy(words.data(), &ours[offset], sizeof words[0]);
        std::memcpy(&words[1], &theirs[offset], sizeof words[1]);
        if (words[0] == words[1] || !is_compared(page + offset, stack_pointer)) continue;
        const auto byte = static_cast<size_t>(std::countr_zero(words[0] ^ words[1]) / 8);
        return Difference{
            .text = fmt::format("holds {:#04x}, and under the original {:#04x}", static_cast<int>(ours[offset + byte]),
                                static_cast<int>(theirs[offset + byte])),
            .address = page + offset + byte};
      }
    }
    return std::nullopt;
  }

  static std::optional<Difference> compare_output(SandboxedGuest::Output variant, SandboxedGuest::Output original) {
    // Adds an empty entry for each descriptor that only the variant wrote to.
    for (const auto& [descriptor, bytes] : variant) original[descriptor];
    for (const auto& [descriptor, theirs] : original) {
      const std::string& ours = variant[descriptor];
      if (ours == theirs) continue;
      return Difference{.text = fmt::format("what it writes to descriptor {} differs from byte {} on", descriptor,
                                            std::ranges::mismatch(ours, theirs).in1 - ours.begin())};
    }
    return std::nullopt;
  }

  /// A register that differs counts if the ABI preserves it, or if the program goes on to read it. The process must be
  /// at the end of the original's visit, and is run on from there to find that out.
  std::optional<Difference> compare_registers(const isa::Context& variant, const isa::Context& original) {
    // Each check runs the program on, so this bounds the time that they take.
    constexpr uint64_t max_liveness_checks = 16;
    if (variant.rounding != original.rounding) return Difference{.text = "it leaves another rounding mode"};
    const RegisterSet preserved = request_.original.is_function() ? preserved_registers() : RegisterSet();
    const auto difference_in = [&](isa::Register number) {
      return Difference{.text = fmt::format("{} is {:#x}, and under the original {:#x}", isa::name_of(number),
                                            variant.registers[number], original.registers[number])};
    };
    RegisterSet suspects;
    for (isa::Register number = 1; number < isa::sink; ++number) {
      if (variant.registers[number] == original.registers[number]) continue;
      if (preserved[number] || number == isa::sp) return difference_in(number);
      // A register that was dead so often at this exit is not checked again. a0 always is, since a caller may use a
      // result only now and then.
      suspects[number] = ++liveness_checks_[{original.pc, number}] <= max_liveness_checks || number == isa::a0;
    }
    VectorLiveness vectors(variant.vector, original.vector, process_.hart().isa);
    if (vectors.has_suspects() && ++liveness_checks_[{original.pc, isa::sink}] > max_liveness_checks)
      vectors.drop_suspects();
    try {
      if (const std::optional<isa::Register> used = first_used(process_, suspects, vectors))
        return difference_in(*used);
    } catch (const SandboxedGuest::Diverged&) {  // NOLINT(bugprone-empty-catch): the group's journal has ended.
    }
    if (const std::optional<std::string>& used = vectors.first_used())
      return Difference{.text = fmt::format("{} differs from the original's, and is read afterwards", *used)};
    return std::nullopt;
  }

  const GroupRequest& request_;
  const LinkedVariant& variant_;
  SandboxedGuest sandbox_;
  guest::Process& process_;
  logical::Emulator emulator_;
  logical::Visits visits_;  ///< The visits outside of transactions.

  std::optional<logical::Visits> transaction_visit_;  ///< The visit in the open transaction, if there is one.
  bool is_variant_ = false;
  /// By exit address and register. `sink` stands for all the vector state.
  std::map<std::pair<Address, isa::Register>, uint64_t> liveness_checks_;
};

}  // namespace

void check(const GroupRequest& request, const std::function<void()>& poll, GroupResponse& response) {
  std::make_unique<Checker>(request, request.variant.value(), poll)->run(response);
}

}  // namespace tdsim::substitute
