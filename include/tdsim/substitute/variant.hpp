// Another version of a region's code, built with the cross toolchain and fitted to a guest.
#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "tdsim/guest/patch.hpp"
#include "tdsim/substitute/site.hpp"

namespace tdsim::substitute {

struct Compiler {
  std::string program = "riscv64-linux-gnu-gcc";
  /// They come after tdsim's own.
  std::vector<std::string> flags;
};

/// What a run needs to know of it.
struct Fitted {
  guest::Patch patch;
  logical::CodeRegion region;
  /// For the user, on rank 0.
  std::vector<std::string> warnings;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& patch& region;
  }
};

enum class Language : uint8_t { assembly, c, object };
/// By its suffix.
std::optional<Language> language_of(const std::filesystem::path& file);

class Toolchain;

/// All failures throw Error, with what the tools said.
class Variant {
 public:
  Variant(std::filesystem::path file, const std::string& region, const Compiler& compiler,
          const std::filesystem::path& scratch_directory, guest::Revision revision = guest::Revision::current);

  const std::filesystem::path& file() const { return file_; }
  Fitted fit(const Site& site) const;

 private:
  std::filesystem::path file_;
  std::shared_ptr<Toolchain> toolchain_;
};

/// Makes a job count a region, and replace it from the start if it is given a file.
void attend_to_region(timediv::Job& job, const std::string& region, const std::filesystem::path& variant,
                      const Compiler& compiler);

}  // namespace tdsim::substitute
