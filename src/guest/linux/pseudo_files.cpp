#include "linux/pseudo_files.hpp"

#include <fmt/core.h>

namespace tdsim::guest {
namespace {

std::string maps(const System& system) {
  std::string text;
  for (const Region& region : system.memory.regions().within({Address(0), Memory::limit})) {
    const auto mark = [&](Protection protection, char letter) {
      return (region.protection & protection) != 0 ? letter : '-';
    };
    text += fmt::format("{:08x}-{:08x} {}{}{}p 00000000 00:00 0 {}\n", region.begin.value(), region.end.value(),
                        mark(readable, 'r'), mark(writable, 'w'), mark(executable, 'x'),
                        region.end == layout::stack_top ? "[stack]" : "");
  }
  return text;
}

}  // namespace

std::optional<std::string> pseudo_file(const System& system, std::string_view path) {
  if (path == "/proc/self/maps") return maps(system);
  if (path == "/proc/self/cmdline") return system.kernel.command_line;
  if (path == "/proc/cpuinfo")
    return "processor\t: 0\nhart\t\t: 0\nisa\t\t: rv64imafdc_zicond_zba_zbb_zbs\nmmu\t\t: sv39\n\n";
  if (path == "/proc/meminfo") {
    return fmt::format("MemTotal: {0} kB\nMemFree: {0} kB\nMemAvailable: {0} kB\n", reported_memory >> 10);
  }
  if (path == "/sys/devices/system/cpu/online" || path == "/sys/devices/system/cpu/possible") return "0\n";
  return std::nullopt;
}

}  // namespace tdsim::guest
