#include "elf_file.hpp"

#include <gelf.h>

#include <fstream>
#include <memory>
#include <sstream>

namespace tdsim::substitute {
namespace {

void read_symbols(Elf* elf, Elf_Data* table, size_t names, ElfFile& file) {
  GElf_Sym entry{};
  for (int index = 0; gelf_getsym(table, index, &entry) != nullptr; ++index) {
    const char* name = elf_strptr(elf, names, entry.st_name);
    GElf_Shdr home{};
    gelf_getshdr(elf_getscn(elf, entry.st_shndx), &home);
    file.symbols.push_back({name == nullptr ? "" : name, Address(entry.st_value), entry.st_shndx != SHN_UNDEF,
                            GELF_ST_BIND(entry.st_info) != STB_LOCAL, (home.sh_flags & SHF_EXECINSTR) != 0});
  }
}

void read_jumps(Elf_Data* table, std::vector<size_t>& symbols) {
  GElf_Rela entry{};
  for (int index = 0; gelf_getrela(table, index, &entry) != nullptr; ++index) {
    const uint64_t type = GELF_R_TYPE(entry.r_info);
    if (type == R_RISCV_JAL || type == R_RISCV_BRANCH || type == R_RISCV_RVC_JUMP || type == R_RISCV_RVC_BRANCH)
      symbols.push_back(GELF_R_SYM(entry.r_info));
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
  std::vector<size_t> jumped_to;
  for (Elf_Scn* section = nullptr; (section = elf_nextscn(elf.get(), section)) != nullptr;) {
    GElf_Shdr header{};
    Elf_Data* data = elf_getdata(section, nullptr);
    if (gelf_getshdr(section, &header) == nullptr || data == nullptr) continue;
    if (header.sh_type == SHT_SYMTAB) read_symbols(elf.get(), data, header.sh_link, file);
    if (header.sh_type == SHT_RELA) read_jumps(data, jumped_to);
    if ((header.sh_flags & SHF_ALLOC) == 0 || header.sh_size == 0) continue;
    file.sections.push_back({{Address(header.sh_addr), Address(header.sh_addr + header.sh_size)},
                             data->d_buf == nullptr ? "" : std::string(static_cast<char*>(data->d_buf), data->d_size),
                             (header.sh_flags & SHF_WRITE) != 0,
                             (header.sh_flags & SHF_TLS) != 0});
  }
  for (const size_t index : jumped_to) {
    if (index < file.symbols.size()) file.symbols[index].is_jumped_to = true;
  }
  return file;
}

}  // namespace tdsim::substitute
