#include "tdsim/isa/extensions.hpp"

#include <algorithm>
#include <utility>

#include "tdsim/support/error.hpp"

namespace tdsim::isa {
namespace {

using Level = Extension::Level;

constexpr std::string_view profile_name = "rva23u64", base_name = "rv64gc";
constexpr ExtensionSet base_extensions = ExtensionSet::up_to(Level::base);

ExtensionSet profile_extensions() { return base_extensions.with(ExtensionSet::up_to(Level::rva23)); }

ExtensionSet needed_by(const Extension& extension) {
  return ExtensionSet::named(extension.needs[0]) | ExtensionSet::named(extension.needs[1]);
}

/// Calls `visit(extension, set)` for each row, with the set of that row alone.
void for_each_extension(auto visit) {
  for (size_t row = 0; row < supported_extensions.size(); ++row)
    visit(supported_extensions.at(row), ExtensionSet::of_row(row));
}

/// Appends the names of those in the set that `is_wanted`.
std::string with_names(std::string_view start, ExtensionSet extensions, auto is_wanted) {
  std::string text(start);
  for_each_extension([&](const Extension& extension, ExtensionSet own) {
    if (extensions.has(own) && is_wanted(extension))
      text.append(extension.name.size() > 1 ? "_" : "").append(extension.name);
  });
  return text;
}

ExtensionSet extensions_called(std::string_view name) {
  if (name == profile_name) return profile_extensions();
  if (name == "g") return base_extensions;
  if (name == "b") return "zba"_ext | "zbb"_ext | "zbs"_ext;
  if (const ExtensionSet set = ExtensionSet::named(name); !set.is_empty()) return set;
  std::string known(profile_name);
  for (const Extension& extension : supported_extensions) {
    if (extension.level != Level::base && extension.level != Level::subset) known.append(", ").append(extension.name);
  }
  throw Error("tdsim has no extension '{}'; give an ISA string such as rv64gcv_zba, or changes such as +v-zbs, with {}",
              name, known);
}

}  // namespace

ExtensionSet ExtensionSet::with(ExtensionSet added) const {
  ExtensionSet set = *this | added;
  for (ExtensionSet before; std::exchange(before, set) != set;) {
    for_each_extension([&set](const Extension& extension, ExtensionSet own) {
      if (set.has(own)) set = set | needed_by(extension);
      if (extension.level == Level::subset && set.has(needed_by(extension))) set = set | own;
    });
  }
  return set;
}

ExtensionSet ExtensionSet::without(ExtensionSet removed) const {
  ExtensionSet set = *this - removed;
  for (ExtensionSet before; std::exchange(before, set) != set;) {
    for_each_extension([&set](const Extension& extension, ExtensionSet own) {
      if (!set.has(needed_by(extension))) set = set - own;
      if (extension.level == Level::subset && !set.has(own)) set = set - needed_by(extension);
    });
  }
  return set;
}

std::string isa_string(ExtensionSet extensions) {
  return with_names("rv64", extensions, [](const Extension& /*extension*/) { return true; });
}

std::string short_isa_string(ExtensionSet extensions) {
  const bool has_profile = extensions.has(profile_extensions());
  return with_names(has_profile ? profile_name : base_name,
                    extensions - (has_profile ? profile_extensions() : base_extensions),
                    [](const Extension& extension) { return extension.level != Level::subset; });
}

std::string march_string(ExtensionSet extensions) {
  return with_names(base_name, extensions, [](const Extension& extension) { return extension.is_in_march; });
}

ExtensionSet parse_extensions(std::string_view text, ExtensionSet present) {
  constexpr std::string_view separators = "_+-";
  const std::string_view first = text.substr(0, text.find_first_of(separators));
  ExtensionSet set = first.empty() && !text.empty() ? present : base_extensions;
  if (first.starts_with("rv64")) {
    for (const char letter : first.substr(4)) set = set.with(extensions_called({&letter, 1}));
  } else if (first == profile_name) {
    set = profile_extensions();
  } else if (!first.empty() || text.empty()) {
    throw Error("'{}' is no ISA string; begin with {} or {}, or give changes such as +v or -zbs", text, base_name,
                profile_name);
  }
  for (size_t next = first.size(); next < text.size();) {
    const size_t end = std::min(text.find_first_of(separators, next + 1), text.size());
    const ExtensionSet named = extensions_called(text.substr(next + 1, end - next - 1));
    set = text[next] == '-' ? set.without(named) : set.with(named);
    next = end;
  }
  if (!set.has(base_extensions))
    throw Error("Linux programs need all of {}, so no part of it can be removed", base_name);
  return set;
}

uint64_t hwcap_bits(ExtensionSet extensions) {
  uint64_t mask = 0;
  for_each_extension([&](const Extension& extension, ExtensionSet own) {
    if (extensions.has(own) && extension.name.size() == 1) mask |= uint64_t{1} << (extension.name[0] - 'a');
  });
  return mask;
}

uint64_t hwprobe_bits(ExtensionSet extensions) {
  uint64_t mask = 0;
  for_each_extension([&](const Extension& extension, ExtensionSet own) {
    if (extensions.has(own) && extension.hwprobe_bit) mask |= uint64_t{1} << *extension.hwprobe_bit;
  });
  return mask;
}

}  // namespace tdsim::isa
