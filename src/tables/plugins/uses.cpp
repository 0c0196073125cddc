// Where a machine uses plug-ins.
#include <algorithm>
#include <bit>
#include <map>
#include <mutex>

#include "catalog.hpp"
#include "probe.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/tables/plugin_instance.hpp"
#include "tdsim/tables/tables.hpp"

namespace tdsim::tables {
namespace {

class UseFinder {
 public:
  explicit UseFinder(const machine::Machine& machine)
      : machine_(machine),
        next_counter_(machine::first_plugin_counter + (machine.is_of_little_core ? machine::max_plugin_counters : 0)),
        counters_end_(next_counter_ + machine::max_plugin_counters) {}

  std::vector<PluginUse> find() {
    const machine::Predictor& predictor = machine_.predictor;
    if (predictor.kind != "perfect") {
      add("predictor", "kind", predictor.kind, {});
      add("predictor", "indirect", predictor.indirect, {});
      add("btb", "kind", machine_.btb.kind, {});
    }
    add_cache("l1i", machine_.l1i, 1);
    add_cache("l1d", machine_.l1d, 1);
    add_cache("l2", machine_.l2, 2);
    add_cache("l3", machine_.l3, 3);
    add_cache("itlb", machine_.itlb.as_cache(), 1);
    add_cache("dtlb", machine_.dtlb.as_cache(), 1);
    add_cache("l2tlb", machine_.l2tlb.as_cache(), 2);
    return std::move(uses_);
  }

 private:
  /// A core on a chip must number its counters as the whole machine does, so the shared cache counts here too.
  void add_cache(const std::string& section, const machine::Cache& cache, unsigned level) {
    const uint64_t size = cache.size + cache.shared_size;
    if (size == 0) return;
    const plugin::CacheInfo info{size / cache.line / cache.ways, cache.ways,
                                 static_cast<unsigned>(std::countr_zero(cache.line)), level};
    if (!cache.is_perfect) add(section, "replacement", cache.replacement, info);
    add(section, "prefetcher", cache.prefetcher.kind, info);
  }

  void add(const std::string& section, const char* key, const std::string& name, plugin::CacheInfo cache) {
    const Plugin* plugin = find_plugin(name);
    if (plugin == nullptr) return;
    PluginUse use{plugin, section + "." + key, section + "." + name + ".", cache, machine_.core.count,
                  {},     next_counter_};
    for (const machine::PluginSetting& setting : plugin->settings) {
      const auto given = machine_.plugin_settings.find(use.prefix + setting.name);
      use.values.push_back(given != machine_.plugin_settings.end() ? given->second : setting.default_value);
    }
    next_counter_ += plugin->counters.size();
    if (next_counter_ > counters_end_)
      throw Error("with {} as {}, a core's plug-ins have over {} counters; declare fewer", plugin->title(), use.key,
                  machine::max_plugin_counters);
    uses_.push_back(std::move(use));
  }

  const machine::Machine& machine_;
  size_t next_counter_;
  size_t counters_end_;
  std::vector<PluginUse> uses_;
};

std::optional<std::string> hidden_state_of(const machine::Predictor& predictor) {
  if (!is_added_predictor(predictor.kind)) return std::nullopt;
  static std::mutex mutex;
  static std::map<std::string, std::string> found;
  const std::lock_guard lock(mutex);
  const auto [entry, is_new] = found.try_emplace(machine::to_toml({.predictor = predictor}, catalog()));
  if (is_new) entry->second = find_hidden_state(predictor);
  if (entry->second.empty()) return std::nullopt;
  return fmt::format("the predictor '{}' {}", predictor.kind, entry->second);
}

}  // namespace

std::vector<PluginUse> plugins_in(const machine::Machine& machine) { return UseFinder(machine).find(); }

std::vector<PluginUse> plugins_of_all_cores(const machine::Machine& machine) {
  std::vector<PluginUse> uses = plugins_in(machine);
  if (machine.little.count == 0) return uses;
  const std::string shared = machine.l3.exists() ? "l3.replacement" : "l2.replacement";
  for (PluginUse& use : plugins_in(machine.of_core(machine.core.count - 1))) {
    if (use.key == shared) continue;
    for (std::string* name : {&use.key, &use.prefix}) name->insert(0, "little.");
    uses.push_back(std::move(use));
  }
  return uses;
}

std::shared_ptr<PluginInstance> make_instance(const PluginUse& use) {
  auto instance = std::make_shared<PluginInstance>(use);
  const Plugin& plugin = *use.plugin;
  if (!std::ranges::equal(instance->settings, plugin.settings, {}, &machine::PluginSetting::name,
                          &machine::PluginSetting::name) ||
      !std::ranges::equal(instance->counters, plugin.counters, {}, &Plugin::Counter::name, &Plugin::Counter::name))
    throw Error("{} declares other settings or counters in this machine; let it declare the same in all",
                plugin.title());
  return instance;
}

uint64_t storage_bits_of(const PluginUse& use) { return make_instance(use)->storage_bits; }

uint64_t hash_of_plugins(const machine::Machine& machine) {
  uint64_t hash = 0;
  for (const PluginUse& use : plugins_of_all_cores(machine)) {
    if (use.plugin->hash != 0) hash = mix(hash, use.plugin->hash);
  }
  return hash;
}

std::optional<std::string> hidden_state_in(const machine::Machine& machine) {
  for (const PluginUse& use : plugins_of_all_cores(machine)) {
    if (!use.plugin->hidden_state.empty()) return use.plugin->title() + " " + use.plugin->hidden_state;
  }
  return hidden_state_of(machine.predictor);
}

}  // namespace tdsim::tables
