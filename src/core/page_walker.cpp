#include "page_walker.hpp"

namespace tdsim::core {

using tables::AddressMap;

PageWalker::PageWalker(const machine::Paging& paging, tables::Ports& ports, Level& source, machine::Counters& counters,
                       Alarm& alarm)
    : map_(ports.tables().address_map),
      walk_cache_(ports.walk_cache ? &*ports.walk_cache : nullptr),
      source_(source),
      counters_(counters),
      alarm_(alarm),
      max_active_(paging.walks) {
  source.add_upper(*this);
}

Arrival PageWalker::serve(const Request& request) {
  if (request.type == RequestType::commit) return {request.at};
  ++counters_["paging.walks"];
  walks_.push_back({request.address, request.at, request.at});
  alarm_.set_by(request.at);
  return {Cycle::never(), Cause::dtlb};
}

void PageWalker::take(const Announcement& announcement, Cycle /*now*/) {
  for (Walk& walk : walks_) {
    if (walk.next_step != Cycle::never() || !announcement.covers(map_.entry_address(walk.page, walk.level))) continue;
    walk.next_step = announcement.ready;
    alarm_.set_by(walk.next_step);
  }
}

bool PageWalker::advance(Cycle now) {
  bool has_ended_any = false;
  for (size_t index = 0; index < std::min(walks_.size(), max_active_);) {
    Walk& walk = walks_[index];
    if (walk.next_step <= now && walk.level == AddressMap::leaf_level(walk.page)) {
      const Address page = walk.page;
      counters_["paging.walk_cycles"] += now - walk.began;
      walks_.erase(walks_.begin() + static_cast<ptrdiff_t>(index));
      announce({page, uint64_t{1} << AddressMap::page_shift, now, Cause::dtlb}, now);
      has_ended_any = true;
      continue;
    }
    if (walk.next_step <= now) read_next_entry(walk, now);
    alarm_.set_by(walk.next_step);
    ++index;
  }
  return has_ended_any;
}

void PageWalker::read_next_entry(Walk& walk, Cycle now) {
  const auto is_cached = [this](tables::Line tag) {
    return walk_cache_ != nullptr && walk_cache_->access({tag}).hit();
  };
  walk.level =
      static_cast<uint8_t>(walk.level == not_begun ? map_.first_level_to_read(walk.page, is_cached) : walk.level - 1U);
  ++counters_["paging.reads"];
  constexpr uint64_t entry_size = 8;
  walk.next_step =
      source_.serve({map_.entry_address(walk.page, walk.level), entry_size, RequestType::read, now, now, counters_})
          .ready;
}

}  // namespace tdsim::core
