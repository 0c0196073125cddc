// Names the extensions that tdsim lacks, so that a guest that dies of one can be told why.
#include <algorithm>
#include <array>

#include "tdsim/isa/extensions.hpp"
#include "tdsim/support/bits.hpp"

namespace tdsim::isa {
namespace {

struct Pattern {
  uint32_t mask;
  uint32_t match;
  std::string_view extension;
};

constexpr std::string_view quad = "the Q extension", packing = "the Zbkb extension",
                           cryptography = "the Zk and Zks extensions", vendor = "a vendor's own extension",
                           brain_float = "the Zfbfmin, Zvfbfmin and Zvfbfwma extensions";

/// The first pattern that matches wins.
constexpr auto patterns = std::to_array<Pattern>({
    {0x0000007f, 0x00000077, "the Zvkn and Zvks extensions"},
    {0xf800307f, 0x30002057, "the Zvbc extension"},
    {0xfc07f07f, 0x48069057, brain_float},  // vfwcvtbf16, vfncvtbf16
    {0xfc00307f, 0xec001057, brain_float},  // vfwmaccbf16
    {0xfff0007f, 0x44800053, brain_float},
    {0xfff0007f, 0x40600053, brain_float},
    {0x0000705f, 0x00004007, quad},  // Loads and stores, by their width.
    {0x0600007f, 0x06000053, quad},  // Arithmetic, by its format.
    {0x06000073, 0x06000043, quad},
    {0xf9f0007f, 0x40300053, quad},
    {0xfe007077, 0x08004033, packing},  // pack, packw
    {0xfe00707f, 0x08007033, packing},  // packh
    {0xfff0707f, 0x68705013, packing},  // brev8
    {0xfe00107f, 0x28000033, "the Zbkx extension"},
    {0xdf00707f, 0x10001013, cryptography},  // sha, sm3, aes64im
    {0xff00707f, 0x31001013, cryptography},  // aes64ks1i
    {0x3000707f, 0x30000033, cryptography},  // aes64, sm4
    {0xf800007f, 0x2800002f, "the Zacas extension"},
    {0x0000607f, 0x0000002f, "the Zabha extension"},
    {0xfff0007f, 0x01500073, "the Zkr extension"},
    {0x0000005f, 0x0000000b, vendor},
    {0x0000005f, 0x0000005b, vendor},
});

}  // namespace

std::optional<std::string_view> extension_of(uint32_t word) {
  const auto* found =
      std::ranges::find_if(patterns, [&](const Pattern& pattern) { return (word & pattern.mask) == pattern.match; });
  return found == patterns.end() ? std::nullopt : std::optional(found->extension);
}

/// Bits 29 and 28 give the lowest privilege level allowed, for CSRs and for instructions such as mret alike.
bool needs_privilege(uint32_t word) { return bits(word, 6, 0) == 0x73 && bits(word, 29, 28) != 0; }

}  // namespace tdsim::isa
