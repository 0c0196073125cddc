#include "elf_file.hpp"

#include <gelf.h>

#include <fstream>
#include <memory>
#include <sstream>

namespace tdsim::substitute {
namespace {

std::string name_of(Elf* elf, const GElf_Shdr& section) {
  size_t names = 0;
  const char* name = elf_getshdrstrndx(elf, &names) == 0 ? elf_strptr(elf, names, section.sh_name) : nullptr;
  return name == nullptr ? "" : name;
}

void read_symbols(Elf* elf, Elf_Data* table, size_t names, ElfFile& file) {
  GElf_Sym entry{};
  for (int index = 0; gelf_getsym(table, index, &entry) != nullptr; ++index) {
    const char* name = elf_strptr(elf, names, entry.st_name);
    GElf_Shdr home{};
    gelf_getshdr(elf_getscn(elf, entry.st_shndx), &home);
    ElfFile::Symbol& symbol = file.symbols.emplace_back(
        ElfFile::Symbol{name == nullptr ? "" : name, Address(entry.st_value), entry.st_shndx != SHN_UNDEF,
                        GELF_ST_BIND(entry.st_info) != STB_LOCAL, (home.sh_flags & SHF_EXECINSTR) != 0});
    symbol.size = entry.st_size;
    if (GELF_ST_TYPE(entry.st_info) == STT_OBJECT && (home.sh_flags & SHF_WRITE) != 0 &&
        name_of(elf, home).ends_with("." + symbol.name))
      symbol.own_data_section = name_of(elf, home);
  }
}

void read_relocations(Elf_Data* table, std::vector<GElf_Rela>& relocations) {
  GElf_Rela entry{};
  for (int index = 0; gelf_getrela(table, index, &entry) != nullptr; ++index) relocations.push_back(entry);
}

void note_use(ElfFile::Symbol& symbol, uint64_t type) {
  if (type == R_RISCV_JAL || type == R_RISCV_BRANCH || type == R_RISCV_RVC_JUMP || type == R_RISCV_RVC_BRANCH) {
    symbol.is_jumped_to = true;
  } else {
    (type == R_RISCV_CALL || type == R_RISCV_CALL_PLT ? symbol.is_called : symbol.has_address_taken) = true;
  }
}

}  // namespace

std::optional<ElfFile> ElfFile::read(const std::filesystem::path& path) {
  std::ostringstream stream;
  stream << std::ifstream(path, std::ios::binary).rdbuf();
  std::string image = std::move(stream).str();
  elf_version(EV_CURRENT);
  const std::unique_ptr<Elf, decltype(&elf_end)> elf(elf_memory(image.data(), image.size()), elf_end);
  GElf_Ehdr heading{};
  if (!elf || gelf_getehdr(elf.get(), &heading) == nullptr || heading.e_machine != EM_RISCV ||
      heading.e_ident[EI_CLASS] != ELFCLASS64)
    return std::nullopt;

  ElfFile file{heading.e_type == ET_REL};
  std::vector<GElf_Rela> relocations;
  for (Elf_Scn* section = nullptr; (section = elf_nextscn(elf.get(), section)) != nullptr;) {
    GElf_Shdr header{};
    Elf_Data* data = elf_getdata(section, nullptr);
    if (gelf_getshdr(section, &header) == nullptr || data == nullptr) continue;
    if (header.sh_type == SHT_SYMTAB) read_symbols(elf.get(), data, header.sh_link, file);
    if (header.sh_type == SHT_RELA) read_relocations(data, relocations);
    if ((header.sh_flags & SHF_ALLOC) == 0 || header.sh_size == 0) continue;
    file.sections.push_back({{Address(header.sh_addr), Address(header.sh_addr + header.sh_size)},
                             data->d_buf == nullptr ? "" : std::string(static_cast<char*>(data->d_buf), data->d_size),
                             (header.sh_flags & SHF_WRITE) != 0,
                             (header.sh_flags & SHF_TLS) != 0,
                             name_of(elf.get(), header)});
  }
  for (const GElf_Rela& relocation : relocations) {
    if (const size_t index = GELF_R_SYM(relocation.r_info); index < file.symbols.size())
      note_use(file.symbols[index], GELF_R_TYPE(relocation.r_info));
  }
  return file;
}

}  // namespace tdsim::substitute
