// The data cache and its TLB, as translated code uses them.
//
// An access looks for a hint, which names its line's slot, and stamps that slot. Only without one does it call `place`.
// A line has a hint only while its page is in the TLB, and a page's stamp is the latest of its own and its lines'. So a
// hit has nothing to do for the TLB.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "jit/mirror.hpp"
#include "jit/queue.hpp"
#include "tdsim/logical/warmer.hpp"

namespace tdsim::logical::jit {

class DataSide {
 public:
  explicit DataSide(LineQueue& second_level, Warmer::Totals& totals) : second_level_(second_level), totals_(totals) {}

  void attach(tables::Tables& tables);
  /// Only a machine with plain first levels and no more than an L2 behind them is. Any other must not use the rest.
  bool is_mirrored() const { return is_mirrored_; }
  /// The tables are out of date from `take_over` until `hand_back`.
  void take_over();
  void hand_back();

  /// Does what translated code does.
  void access(Address address, bool write, Stamp now);

  /// Brings in the line and its page, and returns the slot to stamp. In this calling convention the callee keeps most
  /// registers, so translated code need save few.
  [[gnu::ms_abi]] static size_t place(tables::Line line, DataSide& self, Stamp now);

  unsigned line_shift = 0;
  /// By a line's low bits: its slot less the line. Any other line makes a sum that is too large for a slot.
  std::array<uint64_t, Mirror::slot_count> hints;
  Mirror cache;

 private:
  static constexpr uint64_t no_hint = uint64_t{1} << 63;

  struct Link {
    uint32_t previous;
    uint32_t next;
    uint32_t page_slot;
  };

  static uint32_t head_of(size_t page_slot) { return static_cast<uint32_t>(Mirror::slot_count + page_slot); }
  uint64_t& hint_for(tables::Line line) { return hints[line % hints.size()]; }

  size_t place_line(tables::Line line, Stamp now);
  void move_to_page(uint32_t slot, size_t page_slot);
  void unlink(uint32_t node);
  void request(tables::Line line, tables::Line victim, bool writes_back);
  bool stamp_page(size_t page_slot);
  size_t evict_page(tables::Line page, size_t oldest, Stamp now);
  [[gnu::ms_abi, gnu::noinline]] size_t ask_for_slot(tables::Line line, Stamp now);
  [[gnu::ms_abi, gnu::noinline]] size_t place_page(tables::Line page, Stamp now);

  LineQueue& second_level_;
  Warmer::Totals& totals_;
  tables::Tables* tables_ = nullptr;
  bool is_mirrored_ = false;
  unsigned page_shift_ = 0;          ///< From a line.
  unsigned second_level_shift_ = 0;  ///< From a line.

  Mirror tlb_;
  std::array<uint16_t, 1024> likely_slots_{};  ///< Of pages, by their low bits.
  /// The cache's slots, and then the TLB's. Each page heads a ring of the lines that may have hints.
  std::array<Link, 2 * Mirror::slot_count> links_;
};

}  // namespace tdsim::logical::jit
