// Which parts of the guest's address space are mapped, and how.
#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "tdsim/support/bits.hpp"
#include "tdsim/support/units.hpp"

namespace tdsim::guest {

inline constexpr unsigned page_shift = 12;
inline constexpr uint64_t page_size = uint64_t{1} << page_shift;

constexpr Address page_of(Address address) { return Address(align_down(address.value(), page_size)); }
/// The first page boundary that is not below an address.
constexpr Address page_end(Address address) { return Address(align_up(address.value(), page_size)); }

/// A set of these bits, which have the values of Linux's PROT_ constants.
using Protection = uint8_t;
inline constexpr Protection readable = 1, writable = 2, executable = 4;

struct Range {
  Address begin;
  Address end;

  uint64_t size() const { return end - begin; }
  bool empty() const { return end <= begin; }
  Range within(Range other) const { return {std::max(begin, other.begin), std::min(end, other.end)}; }
  bool holds(Address address) const { return begin <= address && address < end; }

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& begin& end;
  }
};

/// A file that the host holds for the guest's mappings, by the inode number that the guest sees.
enum class FileId : uint32_t { none };

struct Region : Range {
  Protection protection = 0;
  FileId file = FileId::none;
  uint64_t offset = 0;  ///< Of `begin`, in the file.
  bool shared = false;
  bool may_become_writable = true;
  /// Whether it is shared and has ever been writable, so that it may hold what its file does not.
  bool may_be_dirty = false;
  /// Its contents are still in the file, or past its end. Any access faults.
  bool absent = false;

  bool shares_file() const { return shared && file != FileId::none; }
  void set_protection(Protection wanted) {
    protection = wanted;
    may_be_dirty |= shares_file() && (wanted & writable) != 0;
  }
  Protection access() const { return absent ? 0 : protection; }
  /// The same mapping over another range, which may reach beyond this one.
  Region over(Range range) const;
  Region part(Range range) const { return over(within(range)); }
  /// The addresses here that show some bytes of its file. It may be empty.
  Range showing(uint64_t first, uint64_t size) const;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& begin& end& protection& file& offset& shared& may_become_writable& may_be_dirty& absent;
  }
};

/// Regions that do not overlap, in address order.
class RegionMap {
 public:
  /// The mapped parts of a range.
  std::vector<Region> within(Range range) const;
  std::vector<Region> all() const { return within({Address(0), Address::never()}); }
  /// The whole region that holds an address.
  std::optional<Region> at(Address address) const;
  /// Makes `regions`, which lie in the range, its only mapped parts.
  void replace(Range range, const std::vector<Region>& regions);

  bool is_free(Range range) const { return within(range).empty(); }
  bool is_mapped(Range range) const;
  bool maps(FileId file) const;
  /// The highest place in `bounds` where `size` bytes are free.
  std::optional<Address> find_gap(Range bounds, uint64_t size) const;

  /// The shared mappings of files.
  const std::vector<Region>& shared() const { return shared_; }
  /// Those that are present, and show some of the same bytes as another.
  const std::vector<Region>& mirrored() const { return mirrored_; }

 private:
  void insert(Region region);
  void find_runs(Range range);
  void find_shared();

  std::map<Address, Region> by_end_;
  std::set<Address> runs_;  ///< Where each row of adjoining regions begins.
  std::vector<Region> shared_;
  std::vector<Region> mirrored_;
};

}  // namespace tdsim::guest
