// The plug-ins that this process knows, built in or loaded, and where a machine uses them.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tdsim/machine/counters.hpp"
#include "tdsim/machine/settings.hpp"
#include "tdsim/plugin/binary.hpp"

namespace tdsim::tables {

struct Plugin {
  const plugin::binary::Entry* entry = nullptr;
  /// The file that the user gave, and a hash of its code. For a built-in plug-in they are empty and 0.
  std::string path;
  uint64_t hash = 0;
  /// Why tdsim cannot copy the plug-in's state, and what to do about it. It is empty if tdsim can.
  std::string hidden_state;
  /// Whether another rank has searched for hidden state already.
  bool is_checked = false;
  /// Loads the library again, so that an instance with hidden state gets static variables of its own. May be null.
  std::function<std::shared_ptr<const plugin::binary::Entry>()> load_copy;

  // `add_plugin` learns these.
  struct Counter {
    std::string name;
    std::string description;
  };
  std::vector<machine::PluginSetting> settings;
  std::vector<Counter> counters;

  std::string name() const { return entry->name; }
  /// As a message names it.
  std::string title() const;
};

/// Registers a plug-in for the whole process, once it has been searched for hidden state. Throws Error.
void add_plugin(Plugin plugin);
/// Returns null if there is none of that name.
const Plugin* find_plugin(std::string_view name);

/// A setting of a machine that names a plug-in.
struct PluginUse {
  const Plugin* plugin = nullptr;
  std::string key;     ///< Such as "l2.replacement".
  std::string prefix;  ///< Of its own settings and counters, such as "l2.ship.".
  plugin::CacheInfo cache;
  size_t cores = 1;
  std::vector<uint64_t> values;  ///< Of each of its settings.
  size_t first_counter = 0;      ///< An index into Counters::values.
};

/// The plug-ins of a machine's tables. Those of little cores are left out. Throws Error if they have too many counters.
std::vector<PluginUse> plugins_in(const machine::Machine& machine);
/// This includes the little cores', with "little." before their keys and prefixes.
std::vector<PluginUse> plugins_of_all_cores(const machine::Machine& machine);
/// Constructs the plug-in, to learn the bits that it would take in hardware. Throws Error if it refuses its settings.
uint64_t storage_bits_of(const PluginUse& use);

/// Tells apart machines whose loaded plug-ins have different code. It is 0 without any.
uint64_t hash_of_plugins(const machine::Machine& machine);
/// Says which part of the machine has state that tdsim cannot copy, and what to do about it.
std::optional<std::string> hidden_state_in(const machine::Machine& machine);

}  // namespace tdsim::tables
