// One object of a plug-in's class, with its arrays behind it.
//
// It is constructed in memory of its own. If tdsim can copy it, it then moves into the words of its table, and so is
// sent, compared and replayed like any other state.
#pragma once

#include <exception>
#include <memory>
#include <span>
#include <vector>

#include "tdsim/support/mapping.hpp"
#include "tdsim/tables/plugins.hpp"

namespace tdsim::tables {

class PluginInstance {
 public:
  /// Throws Error.
  explicit PluginInstance(const PluginUse& use);
  PluginInstance(const PluginInstance&) = delete;
  PluginInstance& operator=(const PluginInstance&) = delete;
  ~PluginInstance();

  const Plugin& plugin() const { return plugin_; }
  const plugin::binary::Entry& entry() const { return *entry_; }
  bool is_hidden() const { return !plugin_.hidden_state.empty(); }
  std::span<const uint64_t> words() const { return {static_cast<const uint64_t*>(self_), words_}; }
  /// How many of its table's words it needs, from an even index on.
  size_t words_in_table() const { return is_hidden() ? 0 : words_; }
  void move_into(uint64_t* words);

  /// Passes the object to a function of the plug-in's, so that a crash or an exception there names the plug-in.
  template <class Function, class... Arguments>
  [[gnu::always_inline]] auto call(Function function, Arguments&&... arguments) const {
    const Running guard(plugin_);
    try {
      return function(self_, std::forward<Arguments>(arguments)...);
    } catch (...) {
      rethrow_as_error();
    }
  }

  // The plug-in's counters are part of its state. They are emptied at each cut, so that they cannot make states differ.
  void add_counts_to(machine::Counters& sums) const;
  /// Puts the counts in place of those in `sums`.
  void copy_counts_to(machine::Counters& sums) const;
  void clear_counts();
  bool has_counters() const { return !count_offsets_.empty(); }

  // What the constructor has declared.
  std::vector<machine::PluginSetting> settings;
  std::vector<Plugin::Counter> counters;
  uint64_t storage_bits = 0;

  /// The plug-in whose code this thread is in. A signal handler takes no argument that could carry it.
  static inline thread_local const Plugin* running = nullptr;

 private:
  struct Running {
    explicit Running(const Plugin& plugin) { running = &plugin; }
    Running(const Running&) = delete;
    Running& operator=(const Running&) = delete;
    ~Running() { running = nullptr; }
  };
  class Setup;

  [[noreturn]] void rethrow_as_error() const;
  uint64_t& count(size_t index) const { return static_cast<uint64_t*>(self_)[count_offsets_[index]]; }

  const Plugin& plugin_;
  std::shared_ptr<const plugin::binary::Entry> own_library_;
  const plugin::binary::Entry* entry_;
  std::unique_ptr<Mapping> memory_;
  void* self_;
  size_t words_ = 0;
  size_t first_counter_;
  std::vector<size_t> count_offsets_;  ///< In words.
};

}  // namespace tdsim::tables
