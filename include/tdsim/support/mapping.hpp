// Host address space, owned.
#pragma once

#include <cstddef>

namespace tdsim {

/// Zeroed anonymous pages, which cost memory only once they are written.
class Mapping {
 public:
  /// `protection` is as for mmap. Throws Error if the host refuses.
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
  size_t resident_bytes(size_t offset, size_t length) const;

 private:
  std::byte* data_;
  size_t size_;
};

}  // namespace tdsim
