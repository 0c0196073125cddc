#include "linux/exit.hpp"

#include <fmt/format.h>

#include <array>
#include <csignal>
#include <utility>

#include "linux/mappings.hpp"
#include "tdsim/isa/disassembly.hpp"
#include "tdsim/isa/vector.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::guest {
namespace {

/// Names the symbol at an address. Returns an empty string unless the address is in a mapping of a file.
std::string symbol_at(const System& system, Address address) {
  const std::optional<Region> region = system.memory.regions().at(address);
  if (!region || region->file == FileId::none) return "";
  const auto offset = static_cast<int64_t>(region->offset + (address - region->begin));
  return abi::text_of(system.ask({Service::symbolize, {static_cast<int64_t>(region->file), offset}}).data);
}

std::string describe_pc(const System& system, Address pc, Address return_address) {
  const std::string text = fmt::format("at pc {:#x}", pc.value());
  if (const std::string symbol = symbol_at(system, pc); !symbol.empty()) return fmt::format("{} ({})", text, symbol);
  const std::string caller = symbol_at(system, return_address);
  return caller.empty() ? text : fmt::format("{} (called from {})", text, caller);
}

/// Says why an instruction that tdsim knows is illegal on this hart.
std::string explain_refusal(const isa::Hart& hart, uint32_t word) {
  const isa::Instruction instruction = isa::decode(word);
  isa::ExtensionSet lacking = isa::extensions_needed_by(word) - hart.isa.extensions;
  if (lacking.is_empty() && isa::is_vector(instruction)) {
    const isa::VectorType type = hart.vector.type;
    if (isa::VectorInstruction::resolve(instruction, type, hart.isa)) return "is illegal with this vstart or frm";
    if (!isa::VectorInstruction::resolve(instruction, type, {isa::ExtensionSet::all(), hart.isa.vector_length}))
      return "is illegal while vtype is " + (type.is_illegal() ? "invalid" : isa::describe_vector_type(type.bits));
    lacking = isa::ExtensionSet::named("zvfh");
  }
  if (lacking.is_empty()) return "is illegal";

  std::string names;
  std::string change;
  for (const isa::Extension& extension : isa::supported_extensions) {
    if (!lacking.has(isa::ExtensionSet::named(extension.name))) continue;
    names += fmt::format("{}the {}{} extension", names.empty() ? "" : " and ",
                         static_cast<char>(extension.name.front() - 'a' + 'A'), extension.name.substr(1));
    change += fmt::format("+{}", extension.name);
  }
  return fmt::format(
      "belongs to {}, which this machine lacks; give --set isa.extensions={}, or --machine modern, which "
      "has all of RVA23",
      names, change);
}

std::string explain_instruction(const System& system, Address pc) {
  uint32_t word = 0;
  if (!system.memory.fetch(pc, word)) return "";
  if (isa::is_compressed(word)) word &= 0xffff;
  const std::string text = fmt::format(": instruction {:#0{}x}", word, isa::is_compressed(word) ? 6 : 10);
  if (isa::needs_privilege(word)) return text + " is not allowed in user mode";
  if (const isa::Instruction instruction = isa::decode(word); instruction.opcode != isa::illegal_opcode)
    return fmt::format("{} ({}) {}", text, isa::disassemble(instruction, pc), explain_refusal(system.hart, word));
  const std::optional<std::string_view> extension = isa::extension_of(word);
  if (!extension) return text + " is illegal";
  return fmt::format("{} belongs to {}, which tdsim lacks; build the program and its libraries with -march={}", text,
                     *extension, isa::short_isa_string(system.hart.isa.extensions));
}

std::string explain_access(const System& system, const Fault& fault) {
  const Address address(fault.signal.detail);
  std::string text = fmt::format(", address {:#x}", address.value());
  const Range stack = system.kernel.stack;
  if (address < stack.begin && stack.begin - address < layout::stack_guard)
    return fmt::format("{}: its stack of {} overflowed; give a larger --stack", text, format_size(stack.size()));
  if (fault.signal.number == SIGBUS)
    return text + (fault.signal.code == BUS_ADRALN ? ": a misaligned atomic" : ": past the end of a mapped file");
  return text;
}

bool is_from_instruction(const Signal& signal) { return signal.code > 0 && signal.code != SI_KERNEL; }

/// glibc has sigabbrev_np only from version 2.32 on.
std::string signal_name(int number) {
  constexpr std::array names{"HUP",  "INT",    "QUIT", "ILL",   "TRAP", "ABRT", "BUS",  "FPE",
                             "KILL", "USR1",   "SEGV", "USR2",  "PIPE", "ALRM", "TERM", "STKFLT",
                             "CHLD", "CONT",   "STOP", "TSTP",  "TTIN", "TTOU", "URG",  "XCPU",
                             "XFSZ", "VTALRM", "PROF", "WINCH", "POLL", "PWR",  "SYS"};
  const auto index = static_cast<size_t>(number - 1);
  return index < names.size() ? fmt::format("SIG{}", names[index]) : fmt::format("signal {}", number);
}

std::string describe(const System& system, const Fault& fault) {
  const int number = fault.signal.number;
  std::string text = signal_name(number) + " " + describe_pc(system, fault.pc, fault.return_address);
  if (!is_from_instruction(fault.signal)) return text;
  if (number == SIGILL) return text + explain_instruction(system, fault.pc);
  return number == SIGSEGV || number == SIGBUS ? text + explain_access(system, fault) : text;
}

}  // namespace

void end_process(const System& system, ExitStatus exit_status) {
  write_back(system, {Address(0), Memory::limit});
  system.kernel.exit_status = std::move(exit_status);
}

void kill_process(const System& system, const Fault& fault) {
  const std::optional<Fault>& earlier = system.kernel.handled_fault;
  const bool is_raised_again =
      earlier && earlier->signal.number == fault.signal.number && !is_from_instruction(fault.signal);
  end_process(system, {128 + fault.signal.number, describe(system, is_raised_again ? *earlier : fault)});
}

void report_deadlock(const System& system) {
  write_back(system, {Address(0), Memory::limit});
  Thread& first = *system.kernel.threads.find_if(ThreadTable::Kind::any, [](const Thread& one) { return !one.exited; });
  const isa::Context& context = system.context_of(first);
  throw Error(
      "the guest is deadlocked after {} instructions: every thread waits for something that cannot happen, the first "
      "{}; correct the guest, or stop it sooner with --max",
      system.instructions().value(), describe_pc(system, context.pc, Address(context.registers[isa::ra])));
}

}  // namespace tdsim::guest
