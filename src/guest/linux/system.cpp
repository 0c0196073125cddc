#include "linux/system.hpp"

#include <algorithm>
#include <climits>
#include <utility>

#include "linux/mappings.hpp"
#include "proc_info.hpp"

namespace tdsim::guest {
namespace {

ProcInfo proc_info_of(const System& system) {
  const Kernel& kernel = system.kernel;
  ProcInfo proc_info{.calling_thread = system.thread().id,
                     .processor_time = system.processor_time(),
                     .cpus = kernel.cpus,
                     .isa_string = isa::isa_string(system.hart.isa.extensions),
                     .regions = system.memory.regions().all(),
                     .heap = kernel.heap,
                     .stack = kernel.stack,
                     .peak_resident = kernel.revision == Revision::first ? 0 : kernel.peak_resident};
  for (const Thread& thread : kernel.threads.all())
    proc_info.threads.push_back(
        {thread.id, thread.name, thread.wait.has_value(), system.processor_time_of(thread), thread.affinity});
  if (!kernel.program) return proc_info;

  const auto text_in = [&](Range range) {
    return abi::text_of(system.memory.view(range.begin, range.size()).value_or(std::span<const std::byte>()));
  };
  proc_info.program_path = kernel.program->path;
  proc_info.arguments = text_in(kernel.program->arguments);
  proc_info.environment = text_in(kernel.program->environment);
  proc_info.auxiliary_vector = kernel.program->auxiliary_vector;
  proc_info.initial_stack_pointer = kernel.program->initial_stack_pointer;
  return proc_info;
}

}  // namespace

Thread* System::thread_with(int64_t id) const {
  Thread* found = std::in_range<int32_t>(id) ? kernel.threads.find(static_cast<int32_t>(id)) : nullptr;
  return found == nullptr || found->exited ? nullptr : found;
}

InstructionCount System::instructions() const {
  if (!kernel.in_smp_mode()) return hart.executed;
  InstructionCount sum = kernel.smp_begin;
  for (const isa::Hart& each : harts) sum += each.executed - kernel.smp_begin;
  return sum;
}

uint64_t System::processor_time() const {
  uint64_t time = kernel.extra_processor_time + (kernel.in_smp_mode() ? 0 : hart.executed.value());
  for (Cpu each = 0; each < kernel.slice_begins.size(); ++each)
    time += (kernel.busy_cpus & cpu_bit(each)) != 0 ? hart.time() - kernel.slice_begins[each] : 0;
  return time;
}

uint64_t System::processor_time_of(const Thread& other) const {
  if (!is_running(other)) return other.processor_time;
  return other.processor_time +
         (kernel.in_smp_mode() ? hart.time() - kernel.slice_begins[other.cpu] : hart.executed - kernel.slice_begin);
}

SignalSet System::pending_signals() const {
  SignalSet set = 0;
  for (const Signal& signal : kernel.pending) set |= signal_bit(signal.number);
  for (const Signal& signal : thread().pending) set |= signal_bit(signal.number);
  return set;
}

Answer System::ask(Request request) const {
  request.time = abi::start_of_time + hart.time();
  request.pending_signals = pending_signals();
  request.fill_proc_info = [this](ProcInfo& proc_info) { proc_info = proc_info_of(*this); };
  return host.perform(request, kernel.cursor);
}

Answer System::ask_or_fail(Request request) const {
  Answer answer = ask(std::move(request));
  if (answer.result < 0) throw Failure{static_cast<int>(-answer.result)};
  return answer;
}

std::vector<std::byte> System::draw_random(size_t size) const {
  std::vector<std::byte> bytes(size);
  for (std::byte& byte : bytes) byte = static_cast<std::byte>(mix(kernel.random_bytes_drawn++, 0) >> 24);
  return bytes;
}

uint64_t System::fault_in(Address address, uint64_t size, Protection protection) const {
  address = untagged(address);
  uint64_t reached = memory.extent(address, size, protection);
  while (reached < size && page_in(*this, address + reached))
    reached += memory.extent(address + reached, size - reached, protection);
  return reached;
}

bool System::try_write(Address address, std::span<const std::byte> bytes) const {
  return fault_in(address, bytes.size(), writable) == bytes.size() && memory.write(untagged(address), bytes);
}

std::span<const std::byte> System::view(Address address, uint64_t size) const {
  fault_in(address, size, readable);
  const auto bytes = memory.view(untagged(address), size);
  if (!bytes) throw Failure{EFAULT};
  return *bytes;
}

void System::write(Address address, std::span<const std::byte> bytes) const {
  if (!try_write(address, bytes)) throw Failure{EFAULT};
}

std::string System::read_text(Address address, size_t max_length) const {
  std::string text;
  while (text.size() < max_length) {
    const Address next = address + text.size();
    const std::span<const std::byte> part = view(next, std::min(page_end(next + 1) - next, max_length - text.size()));
    const auto end = std::ranges::find(part, std::byte{0});
    text += abi::text_of({part.begin(), end});
    if (end != part.end()) break;
  }
  return text;
}

std::string System::read_path(Address address) const {
  std::string path = read_text(address, PATH_MAX);
  if (path.size() == PATH_MAX) throw Failure{ENAMETOOLONG};
  return path;
}

}  // namespace tdsim::guest
