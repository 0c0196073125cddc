// A binary tree over the ways, in which each node points away from the half that was used last.
//
// Where the halves are of one size, the one used last is simply put first. So two sets that would behave alike are
// equal, whichever ways their lines first came into. Other nodes keep a bit in the marks of their ways.
#pragma once

#include <algorithm>

#include "tdsim/tables/cache.hpp"

namespace tdsim::tables {

struct TreePlru {
  static constexpr Promise promise = Promise::only_order_matters;

  static Way& make_room(std::span<Way> set, Wanted wanted) {
    size_t way = wanted.find_in(set, set.size());
    if (way == set.size()) way = static_cast<size_t>(std::ranges::find_if(set, is_empty) - set.begin());
    const bool follows_tree = way == set.size();

    for (uint64_t node = 1; set.size() > 1; node <<= 1) {
      const size_t half = set.size() / 2;
      const bool is_even = set.size() % 2 == 0;
      const bool is_second = follows_tree ? is_even || (marks_of(set[0]) & node) == 0 : way >= half;
      if (is_even && is_second) std::ranges::swap_ranges(set.first(half), set.last(half));
      if (!is_even) {
        for (Way& each : set) set_marks(each, (marks_of(each) & ~node) | (is_second ? node : 0));
      }
      set = is_second && !is_even ? set.subspan(half) : set.first(half);
      way -= is_second ? half : 0;
    }
    return set[0];
  }
};

}  // namespace tdsim::tables
