// The tags of a cache whose replacement policy is a plug-in.
#pragma once

#include <memory>

#include "tdsim/tables/cache.hpp"
#include "tdsim/tables/plugin_instance.hpp"

namespace tdsim::tables {

/// A set's words are its ways, then the plug-in's state for each, and then its `sources`. The plug-in itself is in the
/// words that all sets share.
class CachePlugin final : public CacheTable {
 public:
  struct Rules {
    bool may_bypass = false;
    /// An exclusive cache is filled with victims, which in hardware bring along the pc that fetched them. Here the
    /// cache notes that as the line passes through on its way up, for so many lines in each set.
    size_t sources = 0;
  };
  CachePlugin(std::shared_ptr<PluginInstance> instance, const CacheShape& shape, Rules rules);

  Response ask(Request request) override;
  void ask_each(std::span<uint64_t> keys) override;
  void remove(Line line) override;

 private:
  bool is_ordered() const { return line_size_ != 0; }
  std::byte* line_states(std::span<Way> ways) const { return reinterpret_cast<std::byte*>(ways.data() + ways.size()); }
  plugin::binary::Ways view_of(std::span<Way> ways) const;
  std::span<uint64_t> sources_in(size_t number) { return set(number).last(rules_.sources); }

  Response fill(CacheAccess access, plugin::Reference reference, std::span<Way> ways);
  size_t take_out(std::span<Way> ways, size_t way) const;
  void note_source(const plugin::Reference& reference);
  void recall_source(plugin::Reference& reference);

  Rules rules_;
  size_t line_size_;
};

}  // namespace tdsim::tables
