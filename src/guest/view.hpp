// What Memory needs to show a version of another process's memory, and to go on from there by itself.
//
// A page is *local* once it has been copied into the Memory's own mapping, and is then like any other. Until then it is
// *remote*: its flags are 0, so that every access takes a slow path, which reads the version. A guest that scatters its
// accesses over gigabytes leaves most pages remote, and the words that it stores in those are kept here.
#pragma once

#include <tsl/robin_map.h>

#include <array>
#include <map>
#include <vector>

#include "tdsim/guest/undo_log.hpp"
#include "tdsim/guest/versions.hpp"

namespace tdsim::guest {

class View {
 public:
  /// Forgets all that has been stored or cleared.
  void show(const VersionReader& reader, Version version);

  // Remote pages.

  bool is_written(Address page) const { return !is_cleared(page) && reader_->is_written(page, version_); }
  uint64_t read_word(Address address) const;
  /// `is_written` takes no account of this, until the page is local.
  void write_word(UndoLog::Word word);
  /// Counts an access, and tells whether the page has had enough to be worth copying.
  bool is_worth_copying(Address address);
  /// Copies a page, with the words that have been stored in it, and makes it local. Returns whether it is written.
  bool take_page(Address page, std::span<std::byte, page_size> copy);

  // Local pages.

  bool is_local(Address page) const {
    const auto found = resident_.find(page);
    return found != resident_.end() && found->second;
  }
  std::vector<Address> local_pages(Range range) const;
  void set_local(Address page, bool is_local);
  /// If many remote pages still take memory in the caller's mapping, this returns them to be discarded.
  std::vector<Range> take_excess();

  /// Exchanges the stored words and the cleared parts of `contents.range` with those of `contents`.
  void exchange(UndoLog::ViewContents& contents);

 private:
  /// The words of a page are a list, from its newest. 0 ends the list, and is no word's index.
  struct StoredWord {
    UndoLog::Word word;
    size_t previous = 0;
  };
  struct Accesses {
    Address latest;
    uint64_t weight = 0;
  };

  bool is_cleared(Address page) const { return has_cleared_ && cleared_.at(page); }
  size_t find_stored(Address address) const;
  void take_stored(Address page, const std::function<void(UndoLog::Word)>& take);

  const VersionReader* reader_ = nullptr;
  Version version_{};
  RegionMap cleared_;  ///< What has been unmapped or zeroed since the version.
  bool has_cleared_ = false;
  tsl::robin_map<uint64_t, size_t> newest_stored_;  ///< By page number.
  std::vector<StoredWord> stored_;
  std::map<Address, bool> resident_;  ///< The pages that take memory, and whether each is local.
  size_t local_count_ = 0;
  std::array<Accesses, 256> recent_;  ///< Direct-mapped by page number.
};

}  // namespace tdsim::guest
