#include "tdsim/substitute/variant.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "binding.hpp"
#include "elf_file.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/quantities.hpp"
#include "toolchain.hpp"

namespace tdsim::substitute {
namespace {

/// This label follows the variant's own code. For a range, a trampoline there leads to the range's end.
constexpr const char* end_label = "tdsim_region_end";
constexpr const char* data_label = "tdsim_data";

constexpr const char* entry_label = "tdsim_entry";
/// The prefix of an output section that is placed over one of the program's variables.
constexpr std::string_view bound_prefix = ".program";

/// A symbol that is jumped to gets a trampoline beside the code. So does one that is only called, so that the linker
/// can make each call one instruction, as it is in the program.
bool needs_trampoline(const ElfFile::Symbol& symbol, const Site& site) {
  return symbol.is_jumped_to ||
         (symbol.is_called && !symbol.has_address_taken && site.revision != guest::Revision::first);
}

/// Writes the linker script. Each `SHORT(0)` reserves an address for a trampoline, which takes no instruction.
std::string script_for(const ElfFile& object, const Bindings& bindings, const Site& site) {
  constexpr uint64_t line = 64;
  constexpr uint64_t within_jump_reach = 512 << 10;
  const bool is_current = site.revision != guest::Revision::first;
  std::string definitions;
  std::string trampolines;
  for (const ElfFile::Symbol& symbol : object.symbols) {
    const auto found = bindings.symbols.find(symbol.name);
    if (symbol.is_defined || found == bindings.symbols.end()) continue;
    if (needs_trampoline(symbol, site)) {
      trampolines += fmt::format("\"{}\" = .; SHORT(0)\n", symbol.name);
      // The linker searches the C library before it places the trampoline, and must not take the symbol from there.
      if (is_current)
        definitions +=
            fmt::format("\"{}\" = {:#x};\n", symbol.name, (site.free_range.begin + within_jump_reach).value());
    } else {
      definitions += fmt::format("\"{}\" = {:#x};\n", symbol.name, found->second.value());
    }
  }
  if (bindings.global_pointer && is_current)
    definitions +=
        fmt::format("\"{}\" = {:#x};\n", guest::SymbolTable::global_pointer, bindings.global_pointer->value());
  std::string variables;
  for (const auto& [section, address] : bindings.variables)
    variables += fmt::format("\"{0}{1}\" {2:#x} (NOLOAD) : {{ {3}(\"{1}\") }}\n", bound_prefix, section,
                             address.value(), Toolchain::object_pattern);
  // The code begins at the same offset in a cache line as the original, so that fetch treats both alike.
  return fmt::format(R"({}
SECTIONS {{
  {}
  .text {:#x} : {{ . += {}; {} = .; {}(.text) {} = .; SHORT(0) {} *(.text .text.*) }}
  .rodata : {{ *(.rodata .rodata.* .srodata .srodata.*) }}
  . = ALIGN({});
  {} = .;
  .data : {{ *(.data .data.* .sdata .sdata.* .got .got.*) }}
  .bss : {{ *(.bss .bss.* .sbss .sbss.* COMMON) }}
  /DISCARD/ : {{ *(.eh_frame .note.*) }}
}}
)",
                     definitions, variables, site.free_range.begin.value(),
                     is_current ? site.region.entry.value() % line : 0, entry_label, Toolchain::object_pattern,
                     end_label, trampolines, guest::page_size, data_label);
}

Address address_in(const ElfFile& linked, const std::string& name) {
  return std::ranges::find(linked.symbols, name, &ElfFile::Symbol::name)->address;
}

/// Finds the variant's function that has the same name as one of the program's symbols at `entry`.
std::optional<Address> find_same_name(Address entry, const ElfFile& object, const ElfFile& linked,
                                      const std::vector<guest::Symbol>& program) {
  for (const guest::Symbol& other : program) {
    if (other.begin != entry) continue;
    for (const ElfFile::Symbol& own : object.symbols) {
      if (own.is_defined && own.is_code && guest::demangled(own.name) == guest::demangled(other.name))
        return address_in(linked, own.name);
    }
  }
  return std::nullopt;
}

/// The variant of a function is entered at its function of the same name, or else at its first public one. Any other
/// variant is entered at the start of its code.
Address entry_of(const ElfFile& object, const ElfFile& linked, const Site& site,
                 const std::vector<guest::Symbol>& program) {
  const Address top = address_in(linked, entry_label);
  if (!site.region.is_function()) return top;
  std::optional<Address> first;
  for (const ElfFile::Symbol& own : object.symbols) {
    if (own.is_defined && own.is_code && own.is_public && !own.name.empty())
      first = std::min(first.value_or(Address::never()), address_in(linked, own.name));
  }
  return find_same_name(site.region.entry, object, linked, program).value_or(first.value_or(top));
}

/// A compiler's clone takes other arguments than its function, so only code with the clone's own name can replace it.
/// glibc's implementations of a function, whose names have no dot, take the same arguments and are all replaced.
void replace_clones(const ElfFile& object, const ElfFile& linked, const Site& site, Address entry,
                    const std::string& name, LinkedVariant& result) {
  std::vector<std::string> unreplaced;
  for (const guest::Symbol& clone : site.clones) {
    std::optional<Address> own = find_same_name(clone.begin, object, linked, {clone});
    if (!own && clone.name.find('.') == std::string::npos) own = entry;
    if (own && site.region.begins_at(clone.begin)) {
      result.patch.trampolines.push_back({clone.begin, *own});
    } else {
      unreplaced.push_back(clone.name);
    }
  }
  if (unreplaced.empty()) return;
  const std::string remedy = fmt::format(
      "build the program with __attribute__((noipa)) on the function, or give the variant one with a clone's "
      "arguments and __asm__(\"{}\")",
      unreplaced.front());
  const auto is_entry = [&site](const guest::Symbol& clone) { return clone.begin == site.region.entry; };
  if (unreplaced.size() == site.clones.size() && std::ranges::any_of(site.clones, is_entry))
    throw Error(
        "{} cannot take the region's place: the compiler has left only its clones {}, which take other arguments; {}",
        name, fmt::join(unreplaced, ", "), remedy);
  result.warnings.push_back(
      fmt::format("{} does not replace the compiler's clones {}, so calls to them run the original; {}", name,
                  fmt::join(unreplaced, ", "), remedy));
}

guest::Patch image_of(const ElfFile& linked, const Site& site, const std::string& name) {
  const Address data = address_in(linked, data_label);
  guest::Patch patch{site.patch_position.value(), {site.free_range.begin, data}, {data, data}};
  for (const ElfFile::Section& section : linked.sections) {
    if (section.name.starts_with(bound_prefix)) continue;
    if (section.is_thread_local)
      throw Error("{} needs thread-local storage, which a variant cannot have; use the program's functions for that",
                  name);
    if (!site.free_range.holds(section.begin) || section.end > site.free_range.end)
      throw Error("{} takes more than the {} that a variant may; allocate its data", name,
                  format_size(site.free_range.size()));
    patch.data.end = std::max(patch.data.end, guest::page_end(section.end));
    if (section.bytes.empty()) continue;
    patch.bytes.resize(std::max<size_t>(patch.bytes.size(), section.end - site.free_range.begin));
    section.bytes.copy(&patch.bytes[section.begin - site.free_range.begin], section.bytes.size());
  }
  return patch;
}

/// Adds the variant's code to a range. If the original range can end by returning, the variant's returns end a visit
/// too.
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
                 const std::filesystem::path& scratch_directory, guest::Revision revision)
    : file_(std::move(file)), toolchain_(std::make_shared<Toolchain>(file_, compiler, scratch_directory, revision)) {
  if (is_range(region) && language_of(file_) == Language::c)
    throw Error(
        "{} is a function, and cannot take the place of a range; write it in assembly, or replace the whole function",
        file_.string());
  const std::optional<ElfFile> object = ElfFile::read(toolchain_->compile());
  if (!object || !object->is_object)
    throw Error("{} is not an object file for 64-bit RISC-V; make it with riscv64-linux-gnu-gcc -c", file_.string());
  const auto is_code = [](const ElfFile::Symbol& symbol) { return symbol.is_code && symbol.size != 0; };
  if (language_of(file_) == Language::c && std::ranges::none_of(object->symbols, is_code))
    throw Error("{} defines no function, or only inline ones; give it one with the region's name", file_.string());
}

LinkedVariant Variant::link(const Site& site) const {
  const ElfFile object = ElfFile::read(toolchain_->object()).value();
  const std::vector<guest::Symbol> program = site.symbolizer.symbols();
  const Bindings bindings = Bindings::of(object, program, site, file_);
  const ElfFile linked = ElfFile::read(toolchain_->link(script_for(object, bindings, site))).value();

  LinkedVariant result{image_of(linked, site, file_), site.region};
  result.patch.trampolines_are_jumps = site.revision == guest::Revision::first;
  std::vector<isa::Trampoline>& trampolines = result.patch.trampolines;
  for (const ElfFile::Symbol& symbol : object.symbols) {
    if (!symbol.is_defined && needs_trampoline(symbol, site) && bindings.symbols.contains(symbol.name))
      trampolines.push_back({address_in(linked, symbol.name), bindings.symbols.at(symbol.name)});
  }
  if (!site.region.is_function()) {
    trampolines.push_back({address_in(linked, end_label), site.region.code.front().end});
    add_returns(result.patch, {address_in(linked, entry_label), address_in(linked, end_label)}, result.region);
  }
  const Address entry = entry_of(object, linked, site, program);
  replace_clones(object, linked, site, entry, file_, result);
  if (std::ranges::count(site.clones, site.region.entry, &guest::Symbol::begin) == 0)
    trampolines.push_back({site.region.entry, entry});
  for (const auto& [from, to] : trampolines) {
    if (!std::in_range<int32_t>(static_cast<int64_t>(to - from)))
      throw Error("{} cannot be put within 2 GiB of {:#x}; link the program at a lower address", file_.string(),
                  to.value());
  }
  return result;
}

job::Job with_region(job::Job job, const std::string& region, const std::filesystem::path& variant,
                     const Compiler& compiler) {
  std::optional<Variant> built;
  if (!variant.empty())
    built.emplace(variant, region, compiler.for_machine(job.spec.machine), job.scratch_directory,
                  job.spec.command.revision);
  const Site site = find_site(job, region);
  job.spec.region = {region, site.region, variant};
  if (!built) return job;
  if (!site.patch_position)
    throw Error("the guest never comes to {}, so there is nothing to patch; check --region", region);
  LinkedVariant result = built->link(site);
  for (const std::string& warning : result.warnings) job.host_environment.warn(warning);
  job.spec.command.patch = std::move(result.patch);
  job.spec.region->code = std::move(result.region);
  return job;
}

}  // namespace tdsim::substitute
