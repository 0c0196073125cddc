// The guest's memory: one flat host mapping that no guest address can leave, and that can revisit its past.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <span>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "tdsim/guest/change_log.hpp"
#include "tdsim/guest/regions.hpp"
#include "tdsim/support/bits.hpp"
#include "tdsim/support/mapping.hpp"

namespace tdsim::guest {

/// Whether a process will be asked to revisit earlier moments, which costs translated code a check on stores.
enum class Rewindable : bool { no, yes };

/// Each page has a byte of flags, which the interpreter and the core check. The host's protection mirrors the guest's,
/// so translated code needs only compare an address with `limit`.
class Memory {
 public:
  /// The user half of Sv39, less a page, so that an access that starts below it ends within the flags.
  static constexpr Address limit{(uint64_t{1} << 38) - page_size};

  explicit Memory(Rewindable rewindable);

  // Instructions. Each is false on a fault.

  template <class T>
  [[gnu::always_inline]] bool load(Address address, T& value) const {
    if (!allows(address, sizeof(T), readable)) [[unlikely]]
      return false;
    std::memcpy(&value, at(address), sizeof(T));
    return true;
  }

  template <class T>
  [[gnu::always_inline]] bool store(Address address, T value) {
    if (address.value() % sizeof(T) != 0 || !allows(address, 1, plain)) [[unlikely]] {
      return store_with_care(address, static_cast<uint64_t>(value), sizeof(T));
    }
    if (log_ != nullptr) log_word(address);
    std::memcpy(at(address), &value, sizeof(T));
    return true;
  }

  /// The upper half of a compressed instruction's word is arbitrary.
  [[gnu::always_inline]] bool fetch(Address pc, uint32_t& word) const {
    if (!allows(pc, sizeof word, executable)) [[unlikely]] {
      uint32_t half = 0;  // So that the caller's word can stay in a register.
      const bool is_whole = fetch_last_half(pc, half);
      word = half;
      return is_whole;
    }
    std::memcpy(&word, at(pc), sizeof word);
    return true;
  }

  /// Whether a store here may change an instruction, if only through another mapping of the same file.
  bool may_hold_code(Address address, unsigned size) const {
    return has_mirrors_ ||
           (address < limit && ((flags_of(address) | flags_of(address + (size - 1))) & executable) != 0);
  }

  // The kernel. Ranges to map are whole pages below `limit`.

  /// How many of so many bytes allow an access, counting from the first.
  uint64_t extent(Address address, uint64_t size, Protection protection) const;
  bool permits(Address address, uint64_t size, Protection protection) const {
    return extent(address, size, protection) == size;
  }
  /// Empty on a fault. The view lasts until memory next changes.
  std::optional<std::span<const std::byte>> view(Address address, uint64_t size) const;
  /// Also reaches every other shared mapping of the same bytes of a file.
  bool write(Address address, std::span<const std::byte> bytes);
  /// Changes mapped bytes whatever their protection, and no others.
  void overwrite(Address address, std::span<const std::byte> bytes);

  const RegionMap& regions() const { return regions_; }
  uint64_t writable_bytes() const { return writable_bytes_; }
  /// Replaces whatever was there with zeros.
  void map(const Region& region);
  /// Keeps what is there. The region must not be absent, and neither may what it replaces.
  void relabel(const Region& region) { change_layout(region, {region}); }
  void unmap(Range range);
  void protect(Range range, Protection protection);
  /// A hint that most of a range will be written.
  void expect_dense(Range range);
  /// From now on, a change that takes the guest's resident memory well past so many bytes throws Error.
  void limit_residence(uint64_t bytes);

  // Translated code.

  /// Where guest address 0 is. A page on either side of the guest's space always faults.
  std::byte* base() const { return base_; }
  /// Where the flags of page 0 are, relative to `base`.
  static constexpr int32_t flags_offset = -static_cast<int32_t>((limit.value() >> page_shift) + 1 + page_size);
  /// If stores are watched, translated code may store within a page's length of a page that has this flag.
  static constexpr uint8_t direct = 128;

  bool watches_stores() const { return watches_stores_; }
  /// Call before translated code runs.
  void prepare_direct_stores();
  /// Sets `direct` for an address's page if it can, saving the pages that this exposes. Saving costs as much as dozens
  /// of stores that are logged one by one, so while there is a log, a page must ask several times.
  void open_for_direct_stores(Address address);
  /// Asks that `code_version` change when these bytes, or their protection, do.
  void mark_translated(Range code);
  uint64_t code_version() const { return code_version_; }

  // History.

  /// Starts to log changes, if it has not yet, and names the present.
  ChangeLog::Position remember();
  /// Goes to a remembered position. What is changed there lasts only until the next move.
  void revisit(ChangeLog::Position position);
  void return_to_present();
  void forget_before(ChangeLog::Position position) { history_.forget_before(position); }
  /// Also stops logging.
  void forget_all();
  size_t history_footprint() const { return history_.footprint(); }
  /// Of written pages that were unmapped or zeroed, in all. A log must hold each whole. It does not go back with
  /// memory.
  uint64_t freed_bytes() const { return freed_bytes_; }

  /// `end_trial` takes back all that changes in between, in any gear. A trial saves each page once, so unlike the log
  /// it does not grow with time. Stores must be watched, and nothing remembered.
  void begin_trial();
  void end_trial();
  /// Ends it and takes nothing back.
  void keep_trial();
  /// All that may have changed since it began, in rising order.
  std::vector<Address> pages_in_trial() const;

  // Snapshots.

  /// All that may hold more than zeros, in rising order. Stores must be watched.
  std::vector<Address> written_pages() const;
  /// Whatever its protection. One that is not there gives zeros.
  void copy_page(Address page, std::span<std::byte, page_size> copy);

 private:
  static constexpr uint8_t protection_flags = readable | writable | executable;
  static constexpr uint8_t written = 8;      ///< May hold more than zeros. Complete only if stores are watched.
  static constexpr uint8_t plain = 16;       ///< Writable, written and not guarded: a store has no more to do.
  static constexpr uint8_t translated = 32;  ///< Holds translated code.
  static constexpr uint8_t saved = 64;       ///< Logged whole when it was exposed.

  /// What has been translated is known to a 64th of a page, so that data beside code can change freely.
  static constexpr uint64_t granule = page_size / 64;

  std::byte* at(Address address) const { return base_ + address.value(); }
  uint8_t& flags_of(Address address) const { return flags_[address.value() >> page_shift]; }

  [[gnu::always_inline]] bool allows(Address address, unsigned size, uint8_t flag) const {
    return address < limit && (flags_of(address) & flags_of(address + (size - 1)) & flag) != 0;
  }

  [[gnu::always_inline]] void log_word(Address address) {
    ChangeLog::Word word{Address(align_down(address.value(), 8)), 0};
    std::memcpy(&word.value, at(word.address), 8);
    log_->add(word);
  }

  static uint64_t granules_of(Address page, Range range);
  bool store_with_care(Address address, uint64_t value, unsigned size);
  bool fetch_last_half(Address pc, uint32_t& word) const;
  bool is_guarded(Address page) const;
  bool unlock(Range range);
  void lock(Range range);
  void log_block(Range range);
  void note_change(Range range);
  void mark_written(Address page);
  void anticipate(Address page);
  void check_residence();
  void zero(Range range);
  void change_layout(Range range, std::vector<Region> regions);
  void exchange(ChangeLog::Layout& layout);
  void guard_mirrors_of(const Region& region);
  void travel(ChangeLog& log, ChangeLog::Position from, ChangeLog::Position to);
  void watch_stores();
  void close_direct_stores();
  void drop_translations();

  Mapping mapping_;
  std::byte* base_;
  uint8_t* flags_;
  RegionMap regions_;
  bool has_mirrors_ = false;  ///< It stays true for as long as any file is shared.

  uint64_t accessible_bytes_ = 0;
  uint64_t writable_bytes_ = 0;
  uint64_t freed_bytes_ = 0;
  uint64_t most_resident_ = ~uint64_t{0};
  uint64_t pages_until_check_ = ~uint64_t{0};  ///< That are written for the first time.

  bool watches_stores_;
  std::vector<Address> opened_;      ///< The pages that have `direct` or `saved`.
  bool has_stale_openings_ = false;  ///< Some were saved before the latest `remember`, or not at all.
  struct Petition {
    Address page;
    uint64_t count = 0;
  };
  std::array<Petition, 256> petitions_;                         ///< Of the latest pages to ask.
  std::unordered_map<uint64_t, uint64_t> translated_granules_;  ///< By the page's address.
  uint64_t code_version_ = 0;

  ChangeLog history_;
  ChangeLog detour_;  ///< Changes made while revisiting.
  std::optional<ChangeLog::Position> revisited_;
  ChangeLog* log_ = nullptr;

  std::optional<ChangeLog> trial_;
  std::unordered_set<uint64_t> saved_in_trial_;
  /// Those that have become `plain` since the latest trial began, if there has been one.
  std::optional<std::vector<Address>> plain_pages_;
};

}  // namespace tdsim::guest
