#include "plugin_option.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <set>

#include "tdsim/loader/loader.hpp"
#include "tdsim/tables/plugins.hpp"

namespace tdsim::cli {
namespace {

std::vector<std::string> load_plugin(const std::string& path) {
  return loader::load(path,
                      [](const std::string& messages) { static_cast<void>(std::fputs(messages.c_str(), stderr)); });
}

std::string example_of_use(const std::string& name) {
  constexpr std::array keys{"predictor.kind", "predictor.indirect", "btb.kind", "l2.prefetcher", "l2.replacement"};
  return fmt::format("--set {}={}", keys.at(static_cast<size_t>(tables::find_plugin(name)->entry->kind)), name);
}

}  // namespace

Option PluginOption::option() {
  return Option{"--plugin", "PATH",
                "A C++ file or a shared object with predictors, prefetchers or replacement policies",
                [this](const std::string& path) { paths_.push_back(path); }}
      .accumulating();
}

void PluginOption::load() const {
  for (const std::string& path : paths_) load_plugin(path);
}

std::vector<std::string> PluginOption::check(std::span<const machine::Machine> machines) const {
  std::set<std::string> used;
  for (const machine::Machine& machine : machines) {
    for (const tables::PluginUse& use : tables::plugins_of_all_cores(machine)) {
      tables::storage_bits_of(use);
      used.insert(use.plugin->name());
    }
  }
  std::vector<std::string> warnings;
  for (const std::string& path : paths_) {
    const std::vector<std::string> names = load_plugin(path);
    if (std::ranges::none_of(names, [&used](const std::string& name) { return used.contains(name); })) {
      warnings.push_back(
          fmt::format("--plugin {} has no effect, since no setting names what is in it; give one such as {}", path,
                      example_of_use(names.front())));
    }
  }
  return warnings;
}

std::string plugin_comments(const machine::Machine& machine) {
  std::string text;
  for (const tables::PluginUse& use : tables::plugins_of_all_cores(machine)) {
    const uint64_t bits = tables::storage_bits_of(use);
    text += fmt::format("\n# {} = {}: {}\n", use.key, use.plugin->name(),
                        bits == 0
                            ? "it declares no storage"
                            : fmt::format("{} bits of storage, or {:.2f} KiB", bits, static_cast<double>(bits) / 8192));
    for (const tables::Plugin::Counter& counter : use.plugin->counters)
      text += fmt::format("#   The counter {}{}: {}\n", use.prefix, counter.name, counter.description);
    if (!use.plugin->hidden_state.empty())
      text += fmt::format("#   An exact run takes one rank, since it {}\n", use.plugin->hidden_state);
  }
  return text;
}

}  // namespace tdsim::cli
