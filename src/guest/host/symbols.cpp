#include "host/symbols.hpp"

#include <cxxabi.h>
#include <fmt/core.h>
#include <gelf.h>

#include <cstdlib>
#include <memory>
#include <tuple>

namespace tdsim::guest {
namespace {

struct Symbol {
  uint64_t address = 0;
  bool has_size = false;
  bool is_public = false;
  std::string name;

  /// Of several that cover a place, the nearest is best, and then the name that the programmer is likely to know.
  auto merit() const { return std::tuple(has_size, address, is_public, -std::ssize(name)); }
};

std::optional<uint64_t> address_of(Elf* elf, uint64_t offset) {
  GElf_Phdr header{};
  for (int index = 0; gelf_getphdr(elf, index, &header) != nullptr; ++index) {
    if (header.p_type == PT_LOAD && offset - header.p_offset < header.p_filesz)
      return header.p_vaddr + (offset - header.p_offset);
  }
  return std::nullopt;
}

/// A label in assembly has no size, and covers all that follows it in its section.
bool covers(Elf* elf, const GElf_Sym& symbol, uint64_t address) {
  const int type = GELF_ST_TYPE(symbol.st_info);
  if ((type != STT_FUNC && type != STT_NOTYPE) || symbol.st_value > address) return false;
  if (symbol.st_size != 0) return address - symbol.st_value < symbol.st_size;
  GElf_Shdr section{};
  return gelf_getshdr(elf_getscn(elf, symbol.st_shndx), &section) != nullptr &&
         address - section.sh_addr < section.sh_size;
}

void search_table(Elf* elf, Elf_Scn* section, uint64_t address, std::optional<Symbol>& best) {
  GElf_Shdr header{};
  if (gelf_getshdr(section, &header) == nullptr || (header.sh_type != SHT_SYMTAB && header.sh_type != SHT_DYNSYM))
    return;
  Elf_Data* table = elf_getdata(section, nullptr);
  GElf_Sym entry{};
  for (int index = 0; gelf_getsym(table, index, &entry) != nullptr; ++index) {
    const char* name = covers(elf, entry, address) ? elf_strptr(elf, header.sh_link, entry.st_name) : nullptr;
    if (name == nullptr || name[0] == '\0' || name[0] == '$' || name[0] == '.') continue;
    const Symbol symbol{entry.st_value, entry.st_size != 0, GELF_ST_BIND(entry.st_info) != STB_LOCAL, name};
    if (!best || symbol.merit() > best->merit()) best = symbol;
  }
}

std::string demangled(const std::string& name) {
  if (!name.starts_with("_Z")) return name;
  const std::unique_ptr<char, decltype(&std::free)> plain(
      __cxxabiv1::__cxa_demangle(name.c_str(), nullptr, nullptr, nullptr), std::free);
  return plain ? plain.get() : name;
}

}  // namespace

std::optional<std::string> symbol_at(std::span<std::byte> image, uint64_t offset) {
  [[maybe_unused]] static const unsigned library_ready = elf_version(EV_CURRENT);
  const std::unique_ptr<Elf, decltype(&elf_end)> elf(elf_memory(reinterpret_cast<char*>(image.data()), image.size()),
                                                     elf_end);
  const std::optional<uint64_t> address = elf ? address_of(elf.get(), offset) : std::nullopt;
  if (!address) return std::nullopt;
  std::optional<Symbol> best;
  for (Elf_Scn* section = nullptr; (section = elf_nextscn(elf.get(), section)) != nullptr;)
    search_table(elf.get(), section, *address, best);
  if (!best) return std::nullopt;
  return fmt::format("{}+{:#x}", demangled(best->name), *address - best->address);
}

}  // namespace tdsim::guest
