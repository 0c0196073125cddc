// The shadow L1 data cache and data TLB that translated code uses.
//
// An access looks up its line's hint, which gives the line's slot, and stores a timestamp in that slot. Only a line
// with no hint needs a call to `resolve_slot`. Two invariants let the fast path skip the TLB altogether:
//
// - A line has a hint only while it is in the cache and its page is in the TLB.
// - A page's true time of last use is the latest of its own timestamp and those of the lines on its list.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "jit/queue.hpp"
#include "jit/shadow_l1.hpp"
#include "tdsim/logical/warmer.hpp"

namespace tdsim::logical::jit {

class DataSide {
 public:
  explicit DataSide(LineQueue& l2_queue, Warmer::Totals& totals) : l2_queue_(l2_queue), totals_(totals) {}

  /// Decides whether the machine can have a shadow L1, and takes the shapes of its tables.
  void attach(tables::Tables& tables, bool may_shadow);
  /// True only for a machine with an L2 and nothing more behind its first levels, whose replacement must depend only on
  /// the order of accesses. If it is false, `access` and `resolve_slot` must not be called.
  bool is_shadowed() const { return is_shadowed_; }
  /// The L1D and DTLB tables are stale from `acquire` until `release`.
  void acquire();
  void release();

  /// Does for an interpreted load or store what the inline warming code does.
  void access(Address address, bool write, Timestamp now);

  /// The slow path: finds or fills the line and its page, sets the line's hint, and returns its slot. In the Microsoft
  /// calling convention the callee preserves most registers, so translated code has few to save.
  [[gnu::ms_abi]] static size_t resolve_slot(tables::Line line, DataSide& self, Timestamp now);

  unsigned line_shift = 0;
  /// Holds slot - line, indexed by the line's low 16 bits, so that line + hint is the slot. Another line with the same
  /// index differs by a multiple of `slot_count`, which puts its sum out of range. One comparison thus checks the tag.
  std::array<uint64_t, ShadowL1::slot_count> hints;
  ShadowL1 cache;

 private:
  static constexpr uint64_t no_hint = uint64_t{1} << 63;

  /// A node of a circular, doubly linked list. A line on no list has `no_slot` as its page, which absorbs its updates.
  struct Link {
    uint32_t previous;
    uint32_t next;
    uint32_t page_slot;
  };

  static uint32_t head_of(size_t page_slot) { return static_cast<uint32_t>(ShadowL1::slot_count + page_slot); }
  uint64_t& hint_for(tables::Line line) { return hints[line % hints.size()]; }

  size_t find_or_fill_line(tables::Line line, Timestamp now);
  void move_to_page(uint32_t slot, size_t page_slot);
  void reset_link(uint32_t node);
  void queue_miss(tables::Line line, tables::Line victim, bool writes_back);
  bool update_page_timestamp(size_t page_slot);
  size_t evict_page(tables::Line page, size_t oldest, Timestamp now);
  // These rare paths share the convention of `resolve_slot`, which would otherwise have to save registers to call them.
  [[gnu::ms_abi, gnu::noinline]] size_t choose_victim(tables::Line line, Timestamp now);
  [[gnu::ms_abi, gnu::noinline]] size_t find_or_fill_page(tables::Line page, Timestamp now);

  LineQueue& l2_queue_;
  Warmer::Totals& totals_;
  tables::Tables* tables_ = nullptr;
  bool is_shadowed_ = false;
  unsigned page_shift_ = 0;  ///< Turns an L1 line number into a page number.
  unsigned l2_shift_ = 0;    ///< Turns an L1 line number into an L2 line number.

  ShadowL1 tlb_;
  /// The TLB slot in which each page was last found, indexed by the page's low bits. A guess is checked before use.
  std::array<uint16_t, 1024> page_slot_guesses_{};
  /// A node for each cache slot, then a list head for each TLB slot. A page lists its lines that may have hints.
  std::array<Link, 2 * ShadowL1::slot_count> links_;
};

}  // namespace tdsim::logical::jit
