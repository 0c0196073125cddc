#include "tdsim/logical/stamped_cache.hpp"

#include <algorithm>

namespace tdsim::logical {
namespace {

using tables::Way;

struct OnlyWay {
  static Way& access(std::span<Way> set, tables::Tag /*tag*/) { return set.front(); }
};
using SingleWay = tables::SetAssociativeCache<OnlyWay, 1>;

tables::CacheShape single_way_of(tables::CacheShape shape) {
  shape.sets = shape.ways = 1;
  return shape;
}

}  // namespace

/// Taking the contents costs time in proportion to their size, so a larger cache gains nothing.
bool StampedCache::can_stand_for(const tables::CacheTable& table) {
  return table.traits() == tables::ReplacementTraits::order_of_use && table.state().size() <= 8192;
}

StampedCache::StampedCache(tables::CacheTable& table)
    : CacheTable(table.shape(), tables::ReplacementTraits::none),
      table_(table),
      single_(std::make_unique<SingleWay>(single_way_of(table.shape()))),
      slots_(state().size()) {}

void StampedCache::acquire() {
  std::ranges::copy(table_.state(), state().begin());
  time_ = slots_.size();
  for (size_t index = 0; index < slots_.size(); ++index)
    slots_[index] = {no_name, tables::is_empty(state()[index]) ? 0 : time_ - index};
}

void StampedCache::release() {
  const size_t ways = shape().ways;
  for (size_t first = 0; first < slots_.size(); first += ways) {
    std::fill_n(&table_.state()[first], ways, 0);
    for (size_t index = first; index < first + ways; ++index) {
      const uint64_t own = slots_[index].last_use;
      const auto later =
          std::count_if(&slots_[first], &slots_[first] + ways, [own](Slot slot) { return slot.last_use > own; });
      if (own != 0) table_.state()[first + static_cast<size_t>(later)] = state()[index];
    }
  }
}

/// The access may have set off others, such as prefetches, which need not have left the line there.
void StampedCache::learn(uint64_t name, tables::Line line) {
  const Way* const way = tables::Tag(line).is_in(state()[latest_]) ? &state()[latest_] : way_of(line);
  if (way == nullptr || (*way & (tables::speculative_way | tables::prefetched_way)) != 0) return;
  const auto index = static_cast<uint16_t>(way - state().data());
  slots_[hints_[name % hints_.size()] = index].name = name;
}

tables::Response StampedCache::ask(tables::Request request) {
  const tables::CacheAccess access = tables::CacheAccess::of(request);
  const tables::Tag tag(access.line);
  // The least key is that of the way with the line, or else of the oldest. Its low bits are the slot.
  const size_t first = shape().set_of(access.line) * shape().ways;
  uint64_t least = ~uint64_t{0};
  for (size_t index = first; index < first + shape().ways; ++index)
    least = std::min(least, tag.if_in(state()[index], 0, slots_[index].last_use + 1) << 16 | index);
  latest_ = least & 0xffff;

  Way& way = state()[latest_];
  const Way old = single_->state().front() = way;
  const tables::Response response = static_cast<SingleWay&>(*single_).ask(request);
  way = single_->state().front();
  Slot& slot = slots_[latest_];
  const bool has_other_line = ((way ^ old) & tables::way_tag) != 0;
  if (has_other_line) slot.name = no_name;
  if (has_other_line || access.purpose <= tables::Purpose::speculative)
    slot.last_use = tables::is_empty(way) ? 0 : ++time_;
  return response;
}

void StampedCache::ask_each(std::span<uint64_t> keys) {
  for (uint64_t& key : keys) key = ask({key});
}

void StampedCache::remove(tables::Line line) {
  ask(tables::CacheAccess{.line = line, .purpose = tables::Purpose::invalidate}.request());
}

}  // namespace tdsim::logical
