#include "tdsim/substitute/variant.hpp"

#include <algorithm>
#include <cstring>
#include <map>
#include <utility>

#include "elf_file.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/quantities.hpp"
#include "toolchain.hpp"

namespace tdsim::substitute {
namespace {

/// It follows the variant's own code. In a range, it leads on to the range's end.
constexpr const char* end_label = "tdsim_region_end";
constexpr const char* data_label = "tdsim_data";

/// What the dynamic linker would choose: the first public one. Failing that, the first that is private.
std::map<std::string, Address> addresses_of(const ElfFile& object, const std::vector<guest::Symbol>& program) {
  std::map<std::string, std::optional<Address>> wanted;
  for (const ElfFile::Symbol& symbol : object.symbols) {
    if (!symbol.is_defined && symbol.name.find('"') == std::string::npos) wanted[symbol.name];
  }
  std::map<std::string, Address> found;
  for (const bool is_public : {true, false}) {
    for (const guest::Symbol& symbol : program) {
      if (symbol.is_public == is_public && wanted.contains(symbol.name)) found.emplace(symbol.name, symbol.begin);
    }
  }
  return found;
}

/// A symbol that is jumped to gets a detour beside the code, and any other its true address.
std::string script_for(const ElfFile& object, const std::map<std::string, Address>& addresses, Address base) {
  std::string definitions;
  std::string detours;
  for (const ElfFile::Symbol& symbol : object.symbols) {
    const auto found = addresses.find(symbol.name);
    if (symbol.is_defined || found == addresses.end()) continue;
    if (symbol.is_jumped_to) detours += fmt::format("\"{}\" = .; SHORT(0)\n", symbol.name);
    if (!symbol.is_jumped_to) definitions += fmt::format("\"{}\" = {:#x};\n", symbol.name, found->second.value());
  }
  return fmt::format(R"({}
SECTIONS {{
  . = {:#x};
  .text : {{ {}(.text) {} = .; SHORT(0) {} *(.text .text.*) }}
  .rodata : {{ *(.rodata .rodata.* .srodata .srodata.*) }}
  . = ALIGN({});
  {} = .;
  .data : {{ *(.data .data.* .sdata .sdata.* .got .got.*) }}
  .bss : {{ *(.bss .bss.* .sbss .sbss.* COMMON) }}
  /DISCARD/ : {{ *(.eh_frame .note.*) }}
}}
)",
                     definitions, base.value(), Toolchain::object_pattern, end_label, detours, guest::page_size,
                     data_label);
}

Address address_in(const ElfFile& linked, const std::string& name) {
  return std::ranges::find(linked.symbols, name, &ElfFile::Symbol::name)->address;
}

/// A function is the one with the region's name, or else the first public one. All else begins at its top.
Address entry_of(const ElfFile& object, const ElfFile& linked, const Site& site,
                 const std::vector<guest::Symbol>& program) {
  if (!site.region.is_function()) return site.room.begin;
  std::optional<Address> first;
  for (const ElfFile::Symbol& own : object.symbols) {
    if (!own.is_defined || !own.is_code || own.name.empty()) continue;
    const auto is_namesake = [&](const guest::Symbol& other) {
      return other.begin == site.region.entry && other.name == own.name;
    };
    if (std::ranges::any_of(program, is_namesake)) return address_in(linked, own.name);
    if (own.is_public) first = std::min(first.value_or(Address::never()), address_in(linked, own.name));
  }
  return first.value_or(site.room.begin);
}

guest::Patch image_of(const ElfFile& linked, const Site& site, const std::string& name) {
  const Address data = address_in(linked, data_label);
  guest::Patch patch{site.opening.value(), {site.room.begin, data}, {data, data}};
  for (const ElfFile::Section& section : linked.sections) {
    if (section.is_for_each_thread)
      throw Error("{} needs thread-local storage, which a variant cannot have; use the program's functions for that",
                  name);
    if (!site.room.holds(section.begin) || section.end > site.room.end)
      throw Error("{} takes more than the {} that a variant may; allocate its data", name,
                  format_size(site.room.size()));
    patch.data.end = std::max(patch.data.end, guest::page_end(section.end));
    if (section.bytes.empty()) continue;
    patch.bytes.resize(std::max<size_t>(patch.bytes.size(), section.end - site.room.begin));
    section.bytes.copy(&patch.bytes[section.begin - site.room.begin], section.bytes.size());
  }
  return patch;
}

/// A variant of a range that returns may do so too.
void add_returns(const guest::Patch& patch, guest::Range code, logical::CodeRegion& region) {
  region.code.push_back(patch.code);
  if (region.returns.empty()) return;
  uint32_t word = 0;
  for (Address pc = code.begin; pc < code.end; pc += isa::is_compressed(word) ? 2U : 4U) {
    patch.bytes.copy(reinterpret_cast<char*>(&word), sizeof word, pc - patch.code.begin);
    if (isa::decode(word).kind == isa::Kind::function_return) region.returns.push_back(pc);
  }
}

}  // namespace

Variant::Variant(std::filesystem::path file, const std::string& region, const Compiler& compiler,
                 const std::filesystem::path& scratch_directory)
    : file_(std::move(file)), toolchain_(std::make_shared<Toolchain>(file_, compiler, scratch_directory)) {
  if (is_range(region) && language_of(file_) == Language::c)
    throw Error(
        "{} is a function, and cannot take the place of a range; write it in assembly, or replace the whole function",
        file_.string());
  const std::optional<ElfFile> object = ElfFile::read(toolchain_->compile());
  if (!object || !object->is_object)
    throw Error("{} is not an object file for 64-bit RISC-V; make it with riscv64-linux-gnu-gcc -c", file_.string());
}

Fitted Variant::fit(const Site& site) const {
  const ElfFile object = ElfFile::read(toolchain_->object()).value();
  const std::vector<guest::Symbol> program = site.atlas.symbols();
  const std::map<std::string, Address> addresses = addresses_of(object, program);
  const ElfFile linked = ElfFile::read(toolchain_->link(script_for(object, addresses, site.room.begin))).value();

  Fitted fitted{image_of(linked, site, file_), site.region};
  std::vector<isa::Detour>& detours = fitted.patch.detours;
  for (const ElfFile::Symbol& symbol : object.symbols) {
    if (!symbol.is_defined && symbol.is_jumped_to && addresses.contains(symbol.name))
      detours.push_back({address_in(linked, symbol.name), addresses.at(symbol.name)});
  }
  if (!site.region.is_function()) {
    detours.push_back({address_in(linked, end_label), site.region.code.front().end});
    add_returns(fitted.patch, {site.room.begin, address_in(linked, end_label)}, fitted.region);
  }
  detours.push_back({site.region.entry, entry_of(object, linked, site, program)});
  for (const auto& [from, to] : detours) {
    if (!std::in_range<int32_t>(static_cast<int64_t>(to - from)))
      throw Error("{} cannot be put within 2 GiB of {:#x}; link the program at a lower address", file_.string(),
                  to.value());
  }
  return fitted;
}

void attend_to_region(timediv::Job& job, const std::string& region, const std::filesystem::path& variant,
                      const Compiler& compiler) {
  std::optional<Variant> built;
  if (!variant.empty()) built.emplace(variant, region, compiler, job.scratch_directory);
  const Site site = find_site(job, region);
  job.region = {region, site.region, variant};
  if (!built) return;
  if (!site.opening) throw Error("the guest never comes to {}, so there is nothing to patch; check --region", region);
  Fitted fitted = built->fit(site);
  job.command.patch = std::move(fitted.patch);
  job.region->code = std::move(fitted.region);
}

}  // namespace tdsim::substitute
