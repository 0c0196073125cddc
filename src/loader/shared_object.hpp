// A shared object that is loaded from memory, so that ranks need no common file system.
#pragma once

#include <string>
#include <vector>

#include "tdsim/plugin/binary.hpp"

namespace tdsim::loader {

/// Each is a copy of its own, with its own static variables.
class SharedObject {
 public:
  /// Throws an Error that names the path.
  SharedObject(const std::string& bytes, const std::string& path);
  SharedObject(const SharedObject&) = delete;
  SharedObject& operator=(const SharedObject&) = delete;
  ~SharedObject();

  /// In the order in which they were registered.
  const std::vector<const plugin::binary::Entry*>& entries() const { return entries_; }
  /// Their addresses as the file's symbols give them.
  std::vector<uint64_t> entry_offsets() const;

 private:
  void unload();

  int descriptor_;
  std::string name_;
  void* handle_ = nullptr;
  std::vector<const plugin::binary::Entry*> entries_;
};

}  // namespace tdsim::loader
