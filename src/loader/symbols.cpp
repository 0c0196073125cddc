#include "symbols.hpp"

#include <cxxabi.h>
#include <gelf.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <memory>
#include <string_view>

#include "tdsim/support/error.hpp"

namespace tdsim::loader {
namespace {

using ElfHandle = std::unique_ptr<Elf, decltype(&elf_end)>;

ElfHandle open_elf(std::string& bytes) {
  elf_version(EV_CURRENT);
  return {elf_memory(bytes.data(), bytes.size()), elf_end};
}

std::string demangled(const std::string& name) {
  const std::unique_ptr<char, decltype(&std::free)> text(abi::__cxa_demangle(name.c_str(), nullptr, nullptr, nullptr),
                                                         std::free);
  return text && name.starts_with("_Z") ? text.get() : name;
}

/// What the compiler, the C++ library and tdsim's header put in every shared object, and the guards of variables that
/// are reported under their own names.
bool is_harmless(std::string_view name) {
  constexpr std::array prefixes{
      "completed.", "__dso_handle", "__TMC_END__",           "DW.ref.",  "_ZStL8__ioinit",         "_ZGV", "__cpu_",
      "__do_init",  "__do_fini",    "_GLOBAL_OFFSET_TABLE_", "_DYNAMIC", "_ZN5tdsim6plugin6binary"};
  return std::ranges::any_of(prefixes, [name](const char* prefix) { return name.starts_with(prefix); });
}

/// Functions whose results differ from call to call, or from rank to rank.
bool has_state_of_its_own(std::string_view name) {
  constexpr std::array exact{
      "rand",           "random",    "drand48",    "lrand48", "mrand48", "arc4random",    "arc4random_uniform",
      "arc4random_buf", "getrandom", "getentropy", "time",    "clock",   "clock_gettime", "gettimeofday",
      "getpid"};
  return std::ranges::count(exact, name) != 0 || name.starts_with("_ZNSt13random_device") ||
         (name.starts_with("_ZNSt6chrono") && name.ends_with("3nowEv"));
}

bool is_writable(Elf* elf, size_t section_number) {
  GElf_Shdr header;
  size_t names = 0;
  if (gelf_getshdr(elf_getscn(elf, section_number), &header) == nullptr || elf_getshdrstrndx(elf, &names) != 0)
    return false;
  const char* name = elf_strptr(elf, names, header.sh_name);
  return (header.sh_flags & SHF_WRITE) != 0 && (header.sh_type == SHT_PROGBITS || header.sh_type == SHT_NOBITS) &&
         name != nullptr && !std::string_view(name).starts_with(".data.rel.ro");
}

}  // namespace

void check_whole(std::string bytes, const std::string& path) {
  const ElfHandle elf = open_elf(bytes);
  GElf_Ehdr header;
  if (gelf_getehdr(elf.get(), &header) == nullptr ||
      header.e_shoff + uint64_t{header.e_shnum} * header.e_shentsize > bytes.size())
    throw Error("cannot load the plug-in {}: it is cut short or damaged; build it again", path);
  if (header.e_type != ET_DYN || header.e_machine == EM_RISCV)
    throw Error("cannot load the plug-in {}: it is no shared object for this host; build it with -shared -fPIC", path);
}

std::string hidden_state_by_symbols(std::string bytes, std::span<const uint64_t> registrations) {
  const ElfHandle elf = open_elf(bytes);
  bool has_local_symbols = false;
  for (Elf_Scn* section = nullptr; (section = elf_nextscn(elf.get(), section)) != nullptr;) {
    GElf_Shdr header;
    if (gelf_getshdr(section, &header) == nullptr || header.sh_type != SHT_SYMTAB) continue;
    GElf_Sym symbol;
    for (int index = 1; gelf_getsym(elf_getdata(section, nullptr), index, &symbol) != nullptr; ++index) {
      const char* text = elf_strptr(elf.get(), header.sh_link, symbol.st_name);
      const std::string versioned = text != nullptr ? text : "";
      const std::string name = versioned.substr(0, versioned.find('@'));
      has_local_symbols |= name.starts_with("_ZN5tdsim6plugin6binary15last_registered");
      if (symbol.st_shndx == SHN_UNDEF && has_state_of_its_own(name)) {
        return fmt::format(
            "calls {}, whose state tdsim cannot copy; for random numbers, keep a std::minstd_rand as a member",
            demangled(name));
      }
      const auto type = static_cast<unsigned>(GELF_ST_TYPE(symbol.st_info));
      if ((type == STT_OBJECT || type == STT_TLS) && symbol.st_size != 0 && is_writable(elf.get(), symbol.st_shndx) &&
          !is_harmless(name) && std::ranges::count(registrations, symbol.st_value) == 0)
        return fmt::format("has the static variable '{}' in its file; make that a member, or constexpr",
                           demangled(name));
    }
  }
  return has_local_symbols ? "" : "has been stripped, so it cannot be searched for static variables; keep its symbols";
}

}  // namespace tdsim::loader
