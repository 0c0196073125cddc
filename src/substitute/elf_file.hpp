// What fitting a variant needs to know of an object file, or of what the linker made of it.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "tdsim/guest/regions.hpp"

namespace tdsim::substitute {

struct ElfFile {
  struct Section : guest::Range {
    std::string bytes;  ///< Empty if it is all zeros.
    bool is_writable = false;
    bool is_for_each_thread = false;
    std::string name;
  };
  struct Symbol {
    std::string name;
    Address address;
    bool is_defined = false;
    bool is_public = false;
    bool is_code = false;
    /// Whether something refers to it with a jump or a branch, which does not reach far.
    bool is_jumped_to = false;
    bool is_called = false;
    bool has_address_taken = false;
    uint64_t size = 0;
    /// The section that holds it, if it is writable data and has one to itself.
    std::string own_data_section;
  };

  bool is_object = false;
  /// Those that are loaded.
  std::vector<Section> sections;
  std::vector<Symbol> symbols;

  /// Empty unless it is an ELF file for 64-bit RISC-V.
  static std::optional<ElfFile> read(const std::filesystem::path& path);
};

}  // namespace tdsim::substitute
