#include "registry.hpp"

#include <algorithm>
#include <deque>

#include "crashes.hpp"
#include "probe.hpp"
#include "tdsim/baselines/baselines.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/tables/plugin_instance.hpp"
#include "tdsim/tables/tables.hpp"

namespace tdsim::tables {
namespace {

PluginUse made_up_use(const Plugin& plugin) { return {.plugin = &plugin, .cache = {64, 8, 6, 2}}; }

/// Constructs the plug-in, to learn what it declares.
void describe(Plugin& plugin) {
  PluginInstance instance(made_up_use(plugin));
  plugin.settings = std::move(instance.settings);
  plugin.counters = std::move(instance.counters);
}

/// A deque, so that a plug-in never moves.
std::deque<Plugin>& registered_plugins() {
  static std::deque<Plugin> all = [] {
    std::deque<Plugin> built_in;
    for (const plugin::binary::Entry& entry : baselines::all()) describe(built_in.emplace_back(Plugin{&entry}));
    return built_in;
  }();
  return all;
}

/// Names become keys in TOML and in stats.txt.
void check_spelling(const Plugin& plugin, std::string_view name) {
  constexpr size_t max_length = 64;
  if (name.empty() || name.size() > max_length || name.front() < 'a' ||
      name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") != std::string_view::npos) {
    throw Error("{} cannot use the name '{}'; give up to {} small letters, digits and underscores, a letter first",
                plugin.path, name, max_length);
  }
}

void check_name(const Plugin& plugin) {
  check_spelling(plugin, plugin.name());
  const machine::Catalog names = catalog();
  bool is_taken = std::ranges::any_of(machine::settings_of({}, names), [&](const machine::SettingValue& setting) {
    return setting.key.ends_with("." + plugin.name());
  });
  for (const auto* list :
       {&names.predictors, &names.indirect_predictors, &names.btbs, &names.prefetchers, &names.replacements})
    is_taken |= std::ranges::count(*list, plugin.name()) != 0;
  if (is_taken)
    throw Error("{} registers '{}', and tdsim has that name already; give another", plugin.path, plugin.name());
}

void check_declarations(const Plugin& plugin) {
  for (const Plugin::Counter& counter : plugin.counters) {
    check_spelling(plugin, counter.name);
    if (std::ranges::count(plugin.counters, counter.name, &Plugin::Counter::name) > 1)
      throw Error("{} has two counters called '{}'; give one another name", plugin.title(), counter.name);
  }
  for (const machine::PluginSetting& setting : plugin.settings) {
    check_spelling(plugin, setting.name);
    const uint64_t value = setting.default_value;
    if (value < setting.min_value || value > setting.max_value || (setting.power_of_two && !std::has_single_bit(value)))
      throw Error("{} gives '{}' the default {}, which its own limits forbid", plugin.title(), setting.name, value);
  }
}

}  // namespace

std::string Plugin::title() const {
  return fmt::format("the plug-in '{}' ({})", name(), path.empty() ? "built in" : path);
}

void add_plugin(Plugin plugin) {
  report_crashes_of_plugins();
  check_name(plugin);
  if (plugin.hidden_state.empty() && plugin.entry->destroy != nullptr) {
    plugin.hidden_state =
        "has a destructor, or a member with one, such as a std::vector or a map; use plugin::Array, std::array and "
        "plain values";
  }
  describe(plugin);
  check_declarations(plugin);
  if (plugin.hidden_state.empty() && !plugin.is_checked) plugin.hidden_state = find_hidden_state(made_up_use(plugin));
  registered_plugins().push_back(std::move(plugin));
}

const Plugin* find_plugin(std::string_view name) {
  const std::deque<Plugin>& all = registered_plugins();
  const auto found = std::ranges::find_if(all, [name](const Plugin& plugin) { return plugin.entry->name == name; });
  return found != all.end() ? &*found : nullptr;
}

void add_plugins_to(machine::Catalog& catalog) {
  const std::array by_kind{&catalog.predictors, &catalog.indirect_predictors, &catalog.btbs, &catalog.prefetchers,
                           &catalog.replacements};
  for (const Plugin& plugin : registered_plugins()) {
    by_kind.at(static_cast<size_t>(plugin.entry->kind))->push_back(plugin.name());
    catalog.plugin_settings[plugin.name()] = plugin.settings;
  }
}

}  // namespace tdsim::tables
