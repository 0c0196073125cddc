// Host address space, owned.
#pragma once

#include <cstddef>
#include <map>

namespace tdsim {

/// Zeroed anonymous pages, which cost memory only once they are written.
class Mapping {
 public:
  /// `protection` is as for mmap. Throws Error if the host refuses.
  ///
  /// Under a limit on address space, one that allows no access is *sparse*: it lies where the host puts nothing, and
  /// only the parts that have been given a protection count against the limit.
  Mapping(size_t size, int protection);
  Mapping(const Mapping&) = delete;
  Mapping& operator=(const Mapping&) = delete;
  ~Mapping();

  std::byte* data() const { return data_; }
  size_t size() const { return size_; }

  void protect(size_t offset, size_t length, int protection);
  /// For a part that will be filled densely: one fault then does for hundreds.
  void prefer_huge_pages(size_t offset, size_t length);
  /// Gives pages back to the host. They read as zeros again.
  void discard(size_t offset, size_t length);
  /// The same for good, once they allow no access. A sparse mapping gives their addresses back too.
  void release(size_t offset, size_t length);
  size_t resident_bytes(size_t offset, size_t length) const;

 private:
  void fill_holes(size_t begin, size_t end);
  void forget(size_t begin, size_t end);

  std::byte* data_ = nullptr;
  size_t size_;
  bool is_sparse_ = false;
  std::map<size_t, size_t> mapped_;  ///< If so, the beginning of each part that the host knows of, by its end.
};

}  // namespace tdsim
