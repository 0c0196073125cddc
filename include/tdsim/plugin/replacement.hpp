// The interface of replacement policies.
//
//   on_hit(Reference, Set, way)
//   find_victim(Reference, Set)     Called for a miss in a full set. It returns a way.
//   on_fill(Reference, Set, way)    Called once the line is in that way, or in an empty one.
//
// These members are optional:
//
//   struct Line                 The policy's state for each line, which a fill finds as `Line()`. With it, tdsim keeps
//                               each set in the order of its fills, the oldest in way 0. Two ranks then agree on the
//                               ways, which saves repairs. Without it, a line stays in its way.
//   bypasses(Reference, Set)    Called before `find_victim`. If it is true, the cache does not keep the line. It is not
//                               asked for a write, nor in a first level, a TLB, an inclusive cache or a chip's private
//                               one.
//
// All other members are state that the sets share.
#pragma once

#include <cstddef>
#include <cstdint>
#include <type_traits>

#include "tdsim/plugin/access.hpp"
#include "tdsim/plugin/branches.hpp"

namespace tdsim::plugin {

/// An access to a cache. An exclusive cache is filled with victims from above, and each of those comes with the pc and
/// the kind of the access that fetched it.
struct Reference {
  Address pc;
  uint64_t line = 0;  ///< The physical address, divided by the size of a line.
  size_t set = 0;
  unsigned core = 0;
  AccessKind kind = AccessKind::load;
};

struct NoLineState {};

/// A view of the ways of one set, which is also a range of their states.
template <class Line = NoLineState>
class Set {
 public:
  Set(Line* lines, const uint64_t* tags, size_t size) : lines_(lines), tags_(tags), size_(size) {}

  /// With a `Line`, this leaves out the empty ways.
  size_t size() const { return size_; }
  Line* begin() const { return lines_; }
  Line* end() const { return lines_ + size_; }
  Line& operator[](size_t way) const { return lines_[way]; }

  bool is_valid(size_t way) const { return (tags_[way] & 1) != 0; }
  bool is_dirty(size_t way) const { return (tags_[way] & 2) != 0; }
  /// Whether the line was prefetched, and has not been used.
  bool is_prefetched(size_t way) const { return (tags_[way] & 8) != 0; }
  uint64_t line(size_t way) const { return tags_[way] >> 4; }

 private:
  Line* lines_;
  const uint64_t* tags_;
  size_t size_;
};

template <class T>
struct LineOf : std::type_identity<NoLineState> {};
template <class T>
  requires requires { typename T::Line; }
struct LineOf<T> : std::type_identity<typename T::Line> {};

template <class T>
concept ReplacementPolicy =
    Constructible<T> && requires(T own, const Reference reference, Set<typename LineOf<T>::type> set, size_t way) {
      own.on_hit(reference, set, way);
      { own.find_victim(reference, set) } -> std::convertible_to<size_t>;
      own.on_fill(reference, set, way);
    };

}  // namespace tdsim::plugin
