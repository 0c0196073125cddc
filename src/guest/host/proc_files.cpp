#include "host/proc_files.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>

#include "abi.hpp"

namespace tdsim::guest {
namespace {

/// /proc counts time in ticks of 100 Hz, as AT_CLKTCK tells the guest.
constexpr uint64_t tick = abi::nanoseconds_per_second / 100;

/// Which pages have been touched differs between modes, so all that can be written counts as resident.
struct Sizes {
  uint64_t mapped = 0;
  uint64_t resident = 0;

  explicit Sizes(const ProcInfo& proc_info) {
    for (const Region& region : proc_info.regions) {
      mapped += region.size();
      if ((region.access() & writable) != 0 && region.end != proc_info.stack.end) resident += region.size();
    }
  }
};

std::string label_of(const ProcInfo& proc_info, const Region& region) {
  if (region.end == proc_info.stack.end) return "[stack]";
  return region.within(proc_info.heap).empty() ? "" : "[heap]";
}

uint64_t idle_time(const ProcInfo& proc_info, uint64_t uptime) {
  return proc_info.cpus * uptime - proc_info.processor_time;
}

}  // namespace

std::string maps_text(const ProcInfo& proc_info, const std::function<std::string(FileId)>& path_of) {
  std::string text;
  for (const Region& region : proc_info.regions) {
    const auto mark = [&](Protection protection, char letter) {
      return (region.protection & protection) != 0 ? letter : '-';
    };
    const bool has_file = region.file != FileId::none;
    const std::string line =
        fmt::format("{:08x}-{:08x} {}{}{}{} {:08x} 00:{:02} {} ", region.begin.value(), region.end.value(),
                    mark(readable, 'r'), mark(writable, 'w'), mark(executable, 'x'), region.shared ? 's' : 'p',
                    region.offset, has_file ? 1 : 0, static_cast<uint32_t>(region.file));
    const std::string label = has_file ? path_of(region.file) : label_of(proc_info, region);
    text += label.empty() ? line + "\n" : fmt::format("{:73}{}\n", line, label);
  }
  return text;
}

std::string stat_text(const ProcInfo& proc_info, const ProcInfo::Thread& thread, uint64_t processor_time) {
  const Sizes sizes(proc_info);
  return fmt::format(
      "{0} ({1}) {2} 1 {3} {3} 0 -1 0 0 0 0 0 {4} 0 0 0 20 0 {5} 0 0 {6} {7} {8} 0 0 {9} 0 0 0 0 0 0 0 0 0 17 0 0 0 0 "
      "0 "
      "0 0 0 {10} 0 0 0 0 0\n",
      thread.id, thread.name, thread.is_waiting ? 'S' : 'R', abi::process_id, processor_time / tick,
      proc_info.threads.size(), sizes.mapped, sizes.resident / page_size, ~uint64_t{0},
      proc_info.initial_stack_pointer.value(), proc_info.heap.begin.value());
}

std::string statm_text(const ProcInfo& proc_info) {
  const Sizes sizes(proc_info);
  return fmt::format("{0} {1} 0 0 0 {1} 0\n", sizes.mapped / page_size, sizes.resident / page_size);
}

std::string status_text(const ProcInfo& proc_info, const ProcInfo::Thread& thread) {
  const Sizes sizes(proc_info);
  const uint64_t peak = std::max(sizes.resident, proc_info.peak_resident);
  return fmt::format(
      "Name:\t{0}\nState:\t{1}\nTgid:\t{2}\nPid:\t{3}\nPPid:\t1\nTracerPid:\t0\n"
      "Uid:\t{4}\t{4}\t{4}\t{4}\nGid:\t{4}\t{4}\t{4}\t{4}\n"
      "VmPeak:\t{11:8} kB\nVmSize:\t{5:8} kB\nVmHWM:\t{12:8} kB\nVmRSS:\t{6:8} kB\nVmData:\t{6:8} kB\nVmStk:\t{7:8} "
      "kB\n"
      "Threads:\t{8}\nCpus_allowed:\t{9}\nCpus_allowed_list:\t{10}\nMems_allowed:\t1\nMems_allowed_list:\t0\n",
      thread.name, thread.is_waiting ? "S (sleeping)" : "R (running)", abi::process_id, thread.id, abi::user_id,
      sizes.mapped >> 10, sizes.resident >> 10, proc_info.stack.size() >> 10, proc_info.threads.size(),
      cpu_mask_text(thread.affinity, proc_info.cpus), cpu_list_text(thread.affinity),
      (sizes.mapped + peak - sizes.resident) >> 10, peak >> 10);
}

std::string memory_text() {
  return fmt::format(
      "MemTotal:       {0} kB\nMemFree:        {0} kB\nMemAvailable:   {0} kB\nBuffers:               0 kB\n"
      "Cached:                0 kB\nSwapTotal:             0 kB\nSwapFree:              0 kB\n",
      abi::reported_memory >> 10);
}

std::string system_stat_text(const ProcInfo& proc_info, uint64_t uptime) {
  const uint64_t busy = proc_info.processor_time / tick;
  const uint64_t idle = idle_time(proc_info, uptime) / tick;
  std::string text = fmt::format("cpu  {} 0 0 {} 0 0 0 0 0 0\n", busy, idle);
  for (uint32_t cpu = 0; cpu < proc_info.cpus; ++cpu)
    text += fmt::format("cpu{} {} 0 0 {} 0 0 0 0 0 0\n", cpu, busy / proc_info.cpus, idle / proc_info.cpus);
  return text + fmt::format("btime {}\nprocs_running 1\n", abi::start_of_time / abi::nanoseconds_per_second);
}

std::string uptime_text(const ProcInfo& proc_info, uint64_t uptime) {
  const auto seconds = [](uint64_t time) { return fmt::format("{}.{:02}", time / tick / 100, time / tick % 100); };
  return fmt::format("{} {}\n", seconds(uptime), seconds(idle_time(proc_info, uptime)));
}

std::string processors_text(const ProcInfo& proc_info) {
  std::string text;
  for (uint32_t cpu = 0; cpu < proc_info.cpus; ++cpu) {
    text += fmt::format("processor\t: {0}\nhart\t\t: {0}\nisa\t\t: {1}\nmmu\t\t: sv39\n\n", cpu, proc_info.isa_string);
  }
  return text;
}

std::string cpu_mask_text(uint64_t set, uint32_t cpus) {
  if (cpus <= 32) return fmt::format("{:0{}x}", set, (cpus + 3) / 4);
  return fmt::format("{:0{}x},{:08x}", set >> 32, (cpus - 32 + 3) / 4, set & low_bits(32));
}

std::string cpu_list_text(uint64_t set) {
  std::string text;
  while (set != 0) {
    const int first = std::countr_zero(set);
    const int end = first + std::countr_one(set >> first);
    text += fmt::format("{}{}", text.empty() ? "" : ",", first);
    if (end > first + 1) text += fmt::format("-{}", end - 1);
    set &= ~low_bits(static_cast<unsigned>(end));
  }
  return text;
}

std::string version_text() { return fmt::format("Linux version {} (tdsim) #1 SMP\n", abi::kernel_release); }

}  // namespace tdsim::guest
