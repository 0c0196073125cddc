// Another version of a region's code, built with the cross toolchain and linked against a guest.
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
  /// These follow tdsim's own flags on the command line.
  std::vector<std::string> flags;
  /// What a variant in assembly may use.
  isa::ExtensionSet extensions = isa::usual_extensions;

  Compiler for_machine(const machine::Machine& machine) const {
    return {program, flags, extensions | machine.instruction_set().extensions};
  }
};

/// What a run needs in order to load a variant and count its visits.
struct LinkedVariant {
  guest::Patch patch;
  logical::CodeRegion region;
  /// These are shown on rank 0, and are not serialized.
  std::vector<std::string> warnings;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& patch& region;
  }
};

enum class Language : uint8_t { assembly, c, object };
/// Tells the language from the file's suffix.
std::optional<Language> language_of(const std::filesystem::path& file);

class Toolchain;

/// The constructor compiles the file. All failures throw Error, with the tools' own messages.
class Variant {
 public:
  Variant(std::filesystem::path file, const std::string& region, const Compiler& compiler,
          const std::filesystem::path& scratch_directory, guest::Revision revision = guest::Revision::current);

  const std::filesystem::path& file() const { return file_; }
  LinkedVariant link(const Site& site) const;

 private:
  std::filesystem::path file_;
  std::shared_ptr<Toolchain> toolchain_;
};

/// Returns the job with a region to count. A variant, if one is given, replaces the region for the whole run.
[[nodiscard]] job::Job with_region(job::Job job, const std::string& region, const std::filesystem::path& variant,
                                   const Compiler& compiler);

}  // namespace tdsim::substitute
