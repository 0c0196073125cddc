#include "little_cores.hpp"

#include <algorithm>
#include <array>

#include "tdsim/machine/settings.hpp"

namespace tdsim::machine {

bool is_private_to_core(std::string_view key) {
  // clang-format off
  constexpr auto shared = std::to_array<std::string_view>({
      "core.count", "core.clock_mhz", "core.wrong_path_fills", "core.extended_counters", "l1i.line", "l1i.source",
      "l1d.line", "l1d.perfect", "l2.line", "l3.", "paging.mode", "paging.seed", "paging.contiguous",
      "paging.huge_percent", "paging.zero_page", "memory.", "dram.", "coherence.", "isa.", "vector.length"});
  // clang-format on
  return std::ranges::none_of(
      shared, [key](std::string_view one) { return one.ends_with('.') ? key.starts_with(one) : key == one; });
}

Machine& little_settings(Machine& machine) {
  std::vector<Machine>& settings = machine.little.settings;
  return settings.empty() ? settings.emplace_back(preset("little").value_or(Machine())) : settings.front();
}

Machine Machine::of_core(uint64_t cpu) const {
  Machine chip = *this;
  if (!is_little(cpu)) {
    chip.little = {};
    return chip;
  }
  // This takes from the chip all that `is_private_to_core` denies a little core.
  Machine own = little_settings(chip);
  own.core.count = core.count;
  own.core.clock_mhz = core.clock_mhz;
  own.core.wrong_path_fills = core.wrong_path_fills;
  own.core.extended_counters = core.extended_counters;
  own.fetch_source = fetch_source;
  own.l1i.line = l1i.line;
  own.l1d.line = l1d.line;
  own.l1d.is_perfect = l1d.is_perfect;
  own.l2.line = l2.line;
  if (!l3.exists()) own.l2 = l2;
  own.l3 = l3;
  own.paging.mode = paging.mode;
  own.paging.seed = paging.seed;
  own.paging.contiguous = paging.contiguous;
  own.paging.huge_percent = paging.huge_percent;
  own.paging.zero_page = paging.zero_page;
  own.memory = memory;
  own.dram = dram;
  own.coherence = coherence;
  own.extensions = extensions;
  own.vector.length = vector.length;
  own.little = {};
  own.is_of_little_core = true;
  for (const auto& [key, value] : plugin_settings) {
    if (key.starts_with(l3.exists() ? "l3." : "l2.")) own.plugin_settings[key] = value;
  }
  return own;
}

uint64_t Machine::total_commit_width() const {
  const uint64_t of_big = (core.count - little.count) * core.commit_width;
  return little.count == 0 ? of_big : of_big + little.count * of_core(core.count - 1).core.commit_width;
}

}  // namespace tdsim::machine
