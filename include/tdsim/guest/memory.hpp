// The guest's memory: one flat host mapping that no guest address can leave, and that can be rewound.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <optional>
#include <span>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "tdsim/guest/regions.hpp"
#include "tdsim/guest/undo_log.hpp"
#include "tdsim/support/bits.hpp"
#include "tdsim/support/mapping.hpp"

namespace tdsim::guest {

/// Whether a process may be rewound, which costs translated code a check on stores.
enum class Rewindable : bool { no, yes };

class View;
class VersionReader;
class VersionWriter;
enum class Version : uint64_t;

/// How a process shares its memory with the others of its host, if it does. See versions.hpp.
struct Sharing {
  /// If this is not null, the memory lies in its file. It must outlive the memory, which cannot be rewound.
  VersionWriter* writer = nullptr;
  /// Whether the memory starts from a version that another has written. It then has no transactions or snapshots.
  bool is_view = false;
};

/// Each page has a byte of flags, which the interpreter and the core check. The host's page protection matches the
/// guest's, so translated code only has to compare an address with `limit`.
class Memory {
 public:
  /// The end of the address space: the user half of Sv39, less a page, so that the last byte of an access that starts
  /// below `limit` still has flags.
  static constexpr Address limit{(uint64_t{1} << 38) - page_size};

  /// `has_zero_page` asks for `reads_zero_page`, which costs translated code a check on every store.
  explicit Memory(Rewindable rewindable, bool has_zero_page = false, Sharing sharing = {});
  Memory(const Memory&) = delete;
  Memory& operator=(const Memory&) = delete;
  ~Memory();

  // Accesses by instructions. Each returns false on a fault.

  template <class T>
  [[gnu::always_inline]] bool load(Address address, T& value) const {
    if (!allows(address, sizeof(T), readable)) [[unlikely]] {
      uint64_t bytes = 0;  // Passing `value` itself would force the caller's variable out of its register.
      const bool is_read = load_slow_path(address, sizeof(T), bytes);
      std::memcpy(&value, &bytes, sizeof(T));
      return is_read;
    }
    std::memcpy(&value, at(address), sizeof(T));
    return true;
  }

  template <class T>
  [[gnu::always_inline]] bool store(Address address, T value) {
    if (address.value() % sizeof(T) != 0 || !allows(address, 1, fast_store)) [[unlikely]] {
      return store_slow_path(address, static_cast<uint64_t>(value), sizeof(T));
    }
    if (log_ != nullptr) log_word(address);
    std::memcpy(at(address), &value, sizeof(T));
    return true;
  }

  // These are for vector instructions, whose accesses are at most a page long. The last two must be allowed.

  /// Whether the pages have all these flags. A remote page of a view has none.
  bool has_flags(Address address, uint64_t size, uint8_t flags) const {
    return address < limit && (flags_of(address) & flags_of(address + (size - 1)) & flags) == flags;
  }
  void load_bytes(Address address, std::span<std::byte> bytes) const;
  void store_bytes(Address address, std::span<const std::byte> bytes);

  /// The upper half of a compressed instruction's word is arbitrary.
  [[gnu::always_inline]] bool fetch(Address pc, uint32_t& word) const {
    if (!allows(pc, sizeof word, executable)) [[unlikely]] {
      uint32_t half = 0;  // Passing `word` itself would force the caller's variable out of its register.
      const bool is_whole = fetch_slow_path(pc, half);
      word = half;
      return is_whole;
    }
    std::memcpy(&word, at(pc), sizeof word);
    return true;
  }

  /// Whether a store here may change an instruction, if only through another mapping of the same file. In a
  /// view, this holds only once the store is made.
  bool may_hold_code(Address address, unsigned size) const {
    return has_aliases_ ||
           (address < limit && ((flags_of(address) | flags_of(address + (size - 1))) & executable) != 0);
  }

  bool has_zero_page() const { return has_zero_page_; }
  /// Whether the address is in a page that nothing has written since it was mapped. Linux gives all of those one frame.
  bool reads_zero_page(Address address) const {
    if (!has_zero_page_ || address >= limit) return false;
    return view_ && flags_of(address) == 0 ? reads_remote_zero_page(address)
                                           : (flags_of(address) & (readable | written)) == readable;
  }

  // Accesses by the kernel. Ranges to map are whole pages below `limit`.

  /// The length of the longest prefix of these bytes that allows the access.
  uint64_t extent(Address address, uint64_t size, Protection protection) const;
  bool permits(Address address, uint64_t size, Protection protection) const {
    return extent(address, size, protection) == size;
  }
  /// Returns nothing on a fault. The view is valid until memory next changes.
  std::optional<std::span<const std::byte>> view(Address address, uint64_t size) const;
  /// Returns false on a fault. The write also goes to each alias: another shared mapping of the same bytes of a file.
  bool write(Address address, std::span<const std::byte> bytes);
  /// Writes mapped bytes whatever their protection. Aliases are not updated.
  void overwrite(Address address, std::span<const std::byte> bytes);

  const RegionMap& regions() const { return regions_; }
  uint64_t writable_bytes() const { return writable_bytes_; }
  /// Maps a region of zeros in place of whatever was there.
  void map(const Region& region);
  /// Changes the attributes of mapped pages and keeps their contents. Neither the old nor the new region may be absent.
  void relabel(const Region& region) { change_layout(region, {region}); }
  void unmap(Range range);
  void protect(Range range, Protection protection);
  /// A hint that most of a range will be written.
  void expect_dense(Range range);
  /// Sets a limit on the guest's resident memory. It is checked at intervals, and a change that is found to have passed
  /// it throws Error.
  void set_max_resident(uint64_t bytes);

  // Support for translated code.

  /// Where guest address 0 is. A page on either side of the guest's space always faults.
  std::byte* base() const { return base_; }
  /// Where the flags of page 0 are, relative to `base`.
  static constexpr int32_t flags_offset = -static_cast<int32_t>((limit.value() >> page_shift) + 1 + page_size);
  /// While stores are watched, translated code may store only through a base address whose page has this flag. The
  /// offset may reach into a neighbouring page, so the flag covers both neighbours too. With `opens_single_pages` it
  /// does not, and the code checks the pages of the first and last byte instead.
  static constexpr uint8_t direct = 128;
  /// With a zero page, the neighbours of a page must not count as written. In a view they may not be there.
  bool opens_single_pages() const { return has_zero_page_ || is_view(); }
  /// The host does not protect the pages of a view, so translated code must check `readable` for each load.
  bool is_view() const { return view_ != nullptr; }

  /// Whether Memory must learn of each page that is written: for the undo log, aliases, writable code or the limit on
  /// resident memory.
  bool watches_stores() const { return watches_stores_; }
  /// Call before translated code runs.
  void prepare_direct_stores();
  /// Sets `direct` for an address's page if it can, and logs that page and its neighbours whole. This costs as much as
  /// dozens of stores that are logged one by one, so while there is an undo log it takes several calls to open a page.
  void open_for_direct_stores(Address address);
  /// Asks that `code_version` change when these bytes, or their protection, do.
  void mark_translated(Range code);
  uint64_t code_version() const { return code_version_; }

  // Rewinding.

  /// Starts the undo log, if it is not running, and returns the present position in it.
  UndoLog::Position mark();
  /// Goes to a position that `mark` returned. Changes made there are undone by the next `rewind_to` or
  /// `return_to_present`.
  void rewind_to(UndoLog::Position position);
  void return_to_present();
  void forget_before(UndoLog::Position position) { undo_log_.forget_before(position); }
  /// Empties the undo log and stops logging.
  void forget_all();
  size_t undo_log_footprint() const { return undo_log_.footprint(); }
  /// The total size of the written pages that have been unmapped or zeroed, each of which an undo log must hold whole.
  /// Rewinding does not reduce it.
  uint64_t freed_bytes() const { return freed_bytes_; }

  /// `roll_back` undoes all changes since `begin_transaction`, in any mode. A transaction saves each page once, so
  /// unlike the undo log it does not grow with time. Stores must be watched, and the undo log must not be running.
  void begin_transaction();
  void roll_back();
  /// Ends the transaction and keeps its changes.
  void commit_transaction();
  /// The pages that may have changed since the transaction began, in rising order.
  std::vector<Address> pages_in_transaction() const;

  // Sharing.

  /// With a writer, keeps the present contents for views to show.
  Version keep_version();
  /// Makes a view show a version, in place of all that it has held. The reader must last until the next call.
  void show(const VersionReader& reader, Version version, std::vector<Region> regions);

  // Snapshots.

  /// The pages that may hold more than zeros, in rising order. Stores must be watched.
  std::vector<Address> written_pages() const;
  /// Copies a page whatever its protection. An unmapped page gives zeros.
  void copy_page(Address page, std::span<std::byte, page_size> copy);

 private:
  // The flags of a page, besides `direct`.
  static constexpr uint8_t protection_flags = readable | writable | executable;
  static constexpr uint8_t written =
      8;  ///< May hold more than zeros. Complete if stores are watched, exact with a zero page.
  static constexpr uint8_t fast_store = 16;  ///< Writable, written and not guarded, so `store` can skip its slow path.
  static constexpr uint8_t translated = 32;  ///< Holds translated code.
  static constexpr uint8_t saved = 64;       ///< Logged whole because it or a neighbour became `direct`.

  /// Translated code is tracked to a 64th of a page, so that a store to data beside code keeps the translations.
  static constexpr uint64_t granule = page_size / 64;

  std::byte* at(Address address) const { return base_ + address.value(); }
  uint8_t& flags_of(Address address) const { return flags_[address.value() >> page_shift]; }

  [[gnu::always_inline]] bool allows(Address address, unsigned size, uint8_t flag) const {
    return address < limit && (flags_of(address) & flags_of(address + (size - 1)) & flag) != 0;
  }

  [[gnu::always_inline]] void log_word(Address address) {
    UndoLog::Word word{Address(align_down(address.value(), 8)), 0};
    std::memcpy(&word.value, at(word.address), 8);
    log_->add(word);
  }

  static uint64_t granules_of(Address page, Range range);
  bool store_slow_path(Address address, uint64_t value, unsigned size);
  bool load_slow_path(Address address, unsigned size, uint64_t& value) const;
  bool fetch_slow_path(Address pc, uint32_t& word) const;
  bool is_guarded(Address page) const;
  bool unprotect(Range range);
  void restore_protection(Range range);
  void log_block(Range range);
  void log_page_state(Address page);
  void note_change(Range range);
  void mark_written(Address page);
  void mark_unwritten(Address page) {
    flags_of(page) &= static_cast<uint8_t>(~(written | fast_store | direct | saved));
  }
  void hint_huge_pages(Address page);
  void check_residence();
  void zero(Range range);
  void change_layout(Range range, std::vector<Region> regions);
  void exchange(UndoLog::Layout& layout);
  void guard_aliases_of(const Region& region);
  void move_through(UndoLog& log, UndoLog::Position from, UndoLog::Position to);
  void watch_stores();
  void close_direct_stores();
  void drop_translations();
  void set_host_protection(Range range, Protection protection);
  void zero_shared(const Region& region);

  // For a view.
  Protection protection_in_layout(Address address) const;
  bool is_remote(Address address) const;
  void make_local(Address page) const;
  void make_local(Range range) const;
  bool store_remote(Address address, uint64_t value, unsigned size);
  bool exchange_remote(UndoLog::Word& word);
  bool reads_remote_zero_page(Address address) const;
  void zero_in_view(Range range);
  void exchange(UndoLog::ViewContents& contents);

  Mapping mapping_;
  std::byte* base_;
  uint8_t* flags_;
  VersionWriter* writer_;
  std::unique_ptr<View> view_;
  RegionMap regions_;
  bool has_aliases_ = false;  ///< Once set, it stays set until no shared mapping of a file is left.

  uint64_t accessible_bytes_ = 0;
  uint64_t writable_bytes_ = 0;
  uint64_t freed_bytes_ = 0;
  uint64_t max_resident_ = ~uint64_t{0};
  uint64_t pages_until_check_ = ~uint64_t{0};  ///< First writes to pages that are left before `check_residence`.

  bool has_zero_page_;
  bool watches_stores_;
  std::vector<Address> opened_pages_;  ///< The pages that have `direct` or `saved`.
  /// Whether some of those were opened before the latest mark or transaction, and so must be saved again.
  bool has_stale_opened_pages_ = false;
  struct StoreCount {
    Address page;
    uint64_t count = 0;
  };
  /// The calls of `open_for_direct_stores` for recent pages, direct-mapped by page number.
  std::array<StoreCount, 256> store_counts_;
  std::unordered_map<uint64_t, uint64_t> translated_granules_;  ///< A bit for each granule, by page address.
  uint64_t code_version_ = 0;

  UndoLog undo_log_;
  UndoLog rewound_changes_;  ///< Changes made while rewound.
  std::optional<UndoLog::Position> rewound_to_;
  /// Where changes are logged: `undo_log_`, or `rewound_changes_` while rewound. Null if there is no mark.
  UndoLog* log_ = nullptr;

  std::optional<UndoLog> transaction_;
  std::unordered_set<uint64_t> saved_in_transaction_;
  /// The pages that have gained `fast_store` since the latest transaction began, so that the next need not scan all
  /// pages. Unset before the first transaction.
  std::optional<std::vector<Address>> fast_store_pages_;
};

}  // namespace tdsim::guest
