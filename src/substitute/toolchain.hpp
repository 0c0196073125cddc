// Runs the cross compiler on one variant, in a directory of its own.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "tdsim/substitute/variant.hpp"
#include "tdsim/support/source_file.hpp"

namespace tdsim::substitute {

class Toolchain {
 public:
  Toolchain(std::filesystem::path source, Compiler compiler, const std::filesystem::path& scratch_directory,
            guest::Revision revision);

  /// The pattern by which a linker script matches the object file.
  static constexpr const char* object_pattern = "*variant.o";

  // Each returns the file that it makes.
  std::filesystem::path compile();
  std::filesystem::path link(const std::string& script);
  std::filesystem::path object() const { return directory_ / "variant.o"; }

 private:
  bool is_gcc();
  /// Returns what the compiler has printed.
  std::string run(std::vector<std::string> arguments, const std::string& remedy);

  std::filesystem::path source_;
  Compiler compiler_;
  /// If false, the output is byte for byte that of the first revision, which a run stored with a patch depends on.
  bool is_current_;
  TemporaryDirectory scratch_;
  const std::filesystem::path& directory_ = scratch_.path();
};

}  // namespace tdsim::substitute
