// Owns a range of the host's address space.
#pragma once

#include <cstddef>
#include <map>
#include <optional>

namespace tdsim {

class SharedFile;

inline constexpr size_t host_huge_page_size = 2 << 20;

/// Zeroed anonymous pages, which cost memory only once they are written.
class Mapping {
 public:
  /// `protection` is as for mmap. Throws Error if the host refuses.
  ///
  /// Under a limit on address space (`ulimit -v`), a mapping with PROT_NONE is *sparse*. It lies at addresses that the
  /// host does not use, and each part is mapped only when it is given a protection. So only those parts count against
  /// the limit. In any other, a huge page of the host begins at `aligned_offset`, if that is given.
  Mapping(size_t size, int protection, std::optional<size_t> aligned_offset = std::nullopt);
  Mapping(const Mapping&) = delete;
  Mapping& operator=(const Mapping&) = delete;
  ~Mapping();

  std::byte* data() const { return data_; }
  size_t size() const { return size_; }

  /// Puts the start of a file in place of a part. The mapping must not be sparse, and `discard` leaves that part alone.
  void share(size_t offset, size_t length, int protection, const SharedFile& file);
  void protect(size_t offset, size_t length, int protection);
  /// Use this for a part that will be filled densely, since one page fault then replaces hundreds.
  void prefer_huge_pages(size_t offset, size_t length);
  /// The same for one huge page of a shared file, for which hosts seldom take such advice. It takes the memory at once.
  void make_huge_page(size_t offset);
  /// Gives pages back to the host. They read as zeros again.
  void discard(size_t offset, size_t length);
  /// Unmaps a part of a sparse mapping, so that it stops counting against the limit. Other mappings are left as they
  /// are. The part must already allow no access.
  void release(size_t offset, size_t length);
  size_t resident_bytes(size_t offset, size_t length) const;

 private:
  void fill_holes(size_t begin, size_t end);
  void forget(size_t begin, size_t end);

  std::byte* data_ = nullptr;
  size_t size_;
  bool is_sparse_ = false;
  std::map<size_t, size_t> mapped_;  ///< In a sparse mapping, the start of each mapped part, keyed by its end.
};

}  // namespace tdsim
