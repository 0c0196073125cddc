// What is needed to give a compiler a copy of a user's source.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace tdsim {

/// Both the assembler and the preprocessor accept this marker, so their messages name the user's file and not the copy.
std::string line_marker_for(const std::filesystem::path& source);

/// A new directory, which is removed again with all that is in it.
class TemporaryDirectory {
 public:
  /// Throws an Error that ends with the remedy.
  TemporaryDirectory(const std::filesystem::path& parent, std::string_view remedy);
  TemporaryDirectory(const TemporaryDirectory&) = delete;
  TemporaryDirectory& operator=(const TemporaryDirectory&) = delete;
  ~TemporaryDirectory();

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

}  // namespace tdsim
