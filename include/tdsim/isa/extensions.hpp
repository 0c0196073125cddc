// The one table of the extensions that tdsim supports. The decoder, a machine's settings, /proc/cpuinfo, AT_HWCAP,
// `riscv_hwprobe` and -march all derive from it.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

namespace tdsim::isa {

struct Extension {
  /// Each level includes those before it.
  enum class Level : uint8_t {
    base,    ///< Linux programs need it, so every machine has it.
    usual,   ///< A machine has it unless its settings say otherwise.
    rva23,   ///< RVA23U64 makes it mandatory.
    option,  ///< RVA23U64 leaves it optional.
    subset,  ///< It is a part of the extension that it needs, and is there whenever that is.
  };

  std::string_view name;
  Level level;
  /// Its bit in the answer to Linux's `riscv_hwprobe` key IMA_EXT_0, if it has one there.
  std::optional<unsigned> hwprobe_bit;
  /// The extensions that it cannot do without.
  std::array<std::string_view, 2> needs{};
  /// Whether -march names it. Some are implied by the others, and some are unknown to older assemblers.
  bool is_in_march = false;
};

/// The list is in the order of an ISA string.
inline constexpr auto supported_extensions = [] {
  using enum Extension::Level;
  constexpr std::nullopt_t no_bit = std::nullopt;
  return std::to_array<Extension>({
      {"i", base, no_bit},
      {"m", base, no_bit},
      {"a", base, no_bit},
      {"f", base, 0},
      {"d", base, 0},
      {"c", base, 1},
      {"v", rva23, 2, {}, true},
      {"zicbom", rva23, 55, {}, true},
      {"zicbop", rva23, 60, {}, true},
      {"zicboz", rva23, 6, {}, true},
      {"zicntr", base, no_bit},
      {"zicond", usual, 35},
      {"zicsr", base, no_bit},
      {"zifencei", base, no_bit},
      {"zihintntl", rva23, 29},
      {"zihintpause", rva23, 36, {}, true},
      {"zihpm", rva23, 51},
      {"zimop", rva23, 42},
      {"zawrs", rva23, 48, {}, true},
      {"zfa", rva23, 32},
      {"zfh", option, 27, {"zfhmin"}, true},
      {"zfhmin", rva23, 28, {}, true},
      {"zca", subset, 43, {"zcb"}},
      {"zcb", rva23, 44},
      {"zcd", subset, 45, {"zcb"}},
      {"zcmop", rva23, 47},
      {"zba", usual, 3, {}, true},
      {"zbb", usual, 4, {}, true},
      {"zbc", option, 7, {}, true},
      {"zbs", usual, 5, {}, true},
      {"zkt", rva23, 16},
      {"zvbb", rva23, 17, {"v"}},
      {"zve32f", subset, 38, {"v"}},
      {"zve32x", subset, 37, {"v"}},
      {"zve64d", subset, 41, {"v"}},
      {"zve64f", subset, 40, {"v"}},
      {"zve64x", subset, 39, {"v"}},
      {"zvfh", option, 30, {"zvfhmin", "zfhmin"}},
      {"zvfhmin", rva23, 31, {"v"}},
      {"zvkb", subset, 19, {"zvbb"}},
      {"zvkt", rva23, 26, {"v"}},
      {"supm", rva23, 49},
  });
}();

/// A bit for each row of `supported_extensions`. Rows may move between releases, so a set is stored by its names.
class ExtensionSet {
 public:
  constexpr ExtensionSet() = default;

  static constexpr ExtensionSet of_row(size_t row) { return ExtensionSet(uint64_t{1} << row); }
  /// Returns the empty set if there is no such extension.
  static constexpr ExtensionSet named(std::string_view name) {
    for (size_t row = 0; row < supported_extensions.size(); ++row) {
      if (supported_extensions[row].name == name) return of_row(row);
    }
    return {};
  }
  static constexpr ExtensionSet up_to(Extension::Level level) {
    ExtensionSet set;
    for (size_t row = 0; row < supported_extensions.size(); ++row) {
      if (supported_extensions[row].level <= level) set = set | of_row(row);
    }
    return set;
  }
  static constexpr ExtensionSet all() { return ExtensionSet(low_bits_for(supported_extensions.size())); }

  constexpr bool is_empty() const { return bits_ == 0; }
  constexpr bool has(ExtensionSet wanted) const { return (wanted - *this).is_empty(); }
  constexpr ExtensionSet operator|(ExtensionSet other) const { return ExtensionSet(bits_ | other.bits_); }
  constexpr ExtensionSet operator-(ExtensionSet other) const { return ExtensionSet(bits_ & ~other.bits_); }
  constexpr bool operator==(const ExtensionSet&) const = default;

  /// Adds extensions, with their subsets and all that they need.
  ExtensionSet with(ExtensionSet added) const;
  /// Removes extensions, and all that need them.
  ExtensionSet without(ExtensionSet removed) const;

  /// For messages between ranks.
  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& bits_;
  }

 private:
  constexpr explicit ExtensionSet(uint64_t bits) : bits_(bits) {}
  static constexpr uint64_t low_bits_for(size_t rows) { return (uint64_t{1} << rows) - 1; }

  uint64_t bits_ = 0;
};

/// An extension by its name, as in `"zfh"_ext`. A misspelling does not compile.
consteval ExtensionSet operator""_ext(const char* name, size_t length) {
  const ExtensionSet set = ExtensionSet::named({name, length});
  return set.is_empty() ? throw std::invalid_argument("no such extension") : set;
}

inline constexpr ExtensionSet usual_extensions = ExtensionSet::up_to(Extension::Level::usual);

inline constexpr uint64_t min_vector_length = 128, max_vector_length = 4096;
/// The bytes that an instruction of Zicbom or Zicboz acts on. RVA23 fixes it, whatever a cache's lines are.
inline constexpr uint64_t cache_block_size = 64;

/// The instruction set that a guest sees.
struct Isa {
  ExtensionSet extensions = usual_extensions;
  uint64_t vector_length = 0;  ///< VLEN, in bits. It is 0 without the V extension.

  bool operator==(const Isa&) const = default;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& extensions& vector_length;
  }
};

/// Returns the ISA string that /proc/cpuinfo shows.
std::string isa_string(ExtensionSet extensions = usual_extensions);
/// Returns a short ISA string, such as "rva23u64_zfh", which `parse_extensions` reads.
std::string short_isa_string(ExtensionSet extensions);
/// Returns a value for -march that uses nothing else, and that every current assembler knows.
std::string march_string(ExtensionSet extensions = usual_extensions);
/// Reads an ISA string in lower case, changes to `present` such as "+zfh-v", or the one followed by the other. Throws
/// Error.
ExtensionSet parse_extensions(std::string_view text, ExtensionSet present);
/// Returns AT_HWCAP, which has a bit for each extension whose name is one letter.
uint64_t hwcap_bits(ExtensionSet extensions);
uint64_t hwprobe_bits(ExtensionSet extensions);

/// Returns a phrase such as "the Q extension" for a word that no machine decodes. The upper half of a compressed
/// instruction's word must be clear.
std::optional<std::string_view> extension_of(uint32_t word);
bool needs_privilege(uint32_t word);

}  // namespace tdsim::isa
