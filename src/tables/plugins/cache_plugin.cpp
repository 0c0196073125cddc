#include "cache_plugin.hpp"

#include <algorithm>
#include <cstring>

#include "tdsim/support/error.hpp"

namespace tdsim::tables {
namespace {

/// This is even, so that the shared words are aligned as the plug-in needs.
size_t words_per_set_of(const PluginInstance& instance, const CacheShape& shape, size_t sources) {
  const size_t line_bytes = shape.ways * instance.entry().replacement.line_size;
  return align_up(shape.ways + align_up(line_bytes, 8) / 8 + sources, 2);
}

// A source is a word: a hash of the line, the kind of the access, and its pc without the lowest bit.
constexpr unsigned source_kind_shift = 47, source_tag_shift = 50;
uint64_t source_tag_of(Line line) { return mix(line, 0) >> source_tag_shift | 1; }

}  // namespace

CachePlugin::CachePlugin(std::shared_ptr<PluginInstance> instance, const CacheShape& shape, Rules rules)
    : CacheTable(shape, words_per_set_of(*instance, shape, rules.sources), instance->words_in_table()),
      rules_(rules),
      line_size_(instance->entry().replacement.line_size) {
  plugin = std::move(instance);
  plugin->move_into(state().data() + sets() * words_per_set());
}

Response CachePlugin::ask(Request request) {
  const CacheAccess access = CacheAccess::of(request);
  const AccessContext context = AccessContext::of(request.value);
  const plugin::Reference reference{context.pc, access.line, shape().set_of(access.line), context.core, context.kind};
  const std::span<Way> ways = ways_of(reference.set);
  const size_t way = Tag(access.line).find_in(ways, ways.size());
  const Purpose purpose = access.purpose;
  if (purpose == Purpose::extract) note_source(reference);
  if (way == ways.size()) {
    if (purpose <= Purpose::prefetch) return fill(access, reference, ways);
    return purpose == Purpose::invalidate ? 0 : CacheResponse::missed;
  }

  const Way old = ways[way];
  const Way dirtied = access.write ? dirty_way : 0;
  if (purpose <= Purpose::speculative || purpose == Purpose::extract)
    plugin->call(plugin->entry().replacement.hit, reference, view_of(ways), way);
  switch (purpose) {
    case Purpose::demand: ways[way] = (old & ~(speculative_way | prefetched_way)) | dirtied; break;
    case Purpose::speculative: ways[way] = old & ~prefetched_way; break;
    case Purpose::commit: ways[way] = (old & ~speculative_way) | dirtied; return (old & speculative_way) << 1;
    case Purpose::extract: take_out(ways, way); return (old & (dirty_way | prefetched_way)) << 1;
    case Purpose::invalidate: take_out(ways, way); return (old & dirty_way) << 1;
    case Purpose::prefetch:
    case Purpose::lookup: return 0;
  }
  return (old & (speculative_way | prefetched_way)) << 1;
}

void CachePlugin::ask_each(std::span<uint64_t> keys) {
  for (uint64_t& key : keys) key = ask({key});
}

void CachePlugin::remove(Line line) {
  const std::span<Way> ways = ways_of(shape().set_of(line));
  if (const size_t way = Tag(line).find_in(ways, ways.size()); way < ways.size()) take_out(ways, way);
}

plugin::binary::Ways CachePlugin::view_of(std::span<Way> ways) const {
  size_t size = ways.size();
  while (is_ordered() && size != 0 && is_empty(ways[size - 1])) --size;
  return {line_states(ways), ways.data(), size};
}

Response CachePlugin::fill(CacheAccess access, plugin::Reference reference, std::span<Way> ways) {
  const plugin::binary::ReplacementCalls& calls = plugin->entry().replacement;
  if (reference.kind == plugin::AccessKind::writeback) recall_source(reference);
  auto way = static_cast<size_t>(std::ranges::find_if(ways, is_empty) - ways.begin());
  Way victim = 0;
  if (way == ways.size()) {
    if (calls.bypasses != nullptr && rules_.may_bypass && !access.write &&
        plugin->call(calls.bypasses, reference, view_of(ways)))
      return CacheResponse::missed;
    way = plugin->call(calls.find_victim, reference, view_of(ways));
    if (way >= ways.size())
      throw Error("{} has chosen way {} as its victim, in a set of {}", plugin->plugin().title(), way, ways.size());
    victim = ways[way];
    way = take_out(ways, way);
  }
  ways[way] = Tag(access.line).pattern | (access.write ? dirty_way : 0) |
              (access.purpose == Purpose::speculative ? speculative_way : 0) |
              (access.purpose == Purpose::prefetch ? prefetched_way : 0);
  plugin->call(calls.fill, reference, view_of(ways), way);
  // As in SetAssociativeCache, the victim's line is given only if it is needed.
  const bool names_victim = access.names_victim || (shape().names_dirty_victims && (victim & dirty_way) != 0);
  return (victim & (valid_way | dirty_way | prefetched_way | (names_victim ? way_tag : 0))) << 1 |
         CacheResponse::missed;
}

/// Returns the way that is left empty.
size_t CachePlugin::take_out(std::span<Way> ways, size_t way) const {
  if (is_ordered()) {
    std::byte* const states = line_states(ways);
    std::copy(ways.begin() + static_cast<ptrdiff_t>(way) + 1, ways.end(), &ways[way]);
    std::memmove(states + way * line_size_, states + (way + 1) * line_size_, (ways.size() - 1 - way) * line_size_);
    way = ways.size() - 1;
    std::memset(states + way * line_size_, 0, line_size_);
  }
  ways[way] = 0;
  return way;
}

/// The sources are kept with the newest first, and the oldest is forgotten.
void CachePlugin::note_source(const plugin::Reference& reference) {
  const std::span<uint64_t> sources = sources_in(reference.set);
  if (sources.empty()) return;
  std::shift_right(sources.begin(), sources.end(), 1);
  sources.front() = source_tag_of(reference.line) << source_tag_shift |
                    static_cast<uint64_t>(reference.kind) << source_kind_shift | reference.pc.value() >> 1;
}

void CachePlugin::recall_source(plugin::Reference& reference) {
  const std::span<uint64_t> sources = sources_in(reference.set);
  const auto found = std::ranges::find(sources, source_tag_of(reference.line),
                                       [](uint64_t source) { return source >> source_tag_shift; });
  if (found == sources.end()) return;
  reference.pc = Address((*found & low_bits(source_kind_shift)) << 1);
  reference.kind = static_cast<plugin::AccessKind>(*found >> source_kind_shift & 7);
  std::copy(found + 1, sources.end(), found);
  sources.back() = 0;
}

}  // namespace tdsim::tables
