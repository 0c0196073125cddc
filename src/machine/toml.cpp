// Machines in TOML.
#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>

#include "tdsim/machine/settings.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::machine {
namespace {

std::string text_of(const toml::node& node, const std::string& key) {
  if (node.is_string()) return **node.as_string();
  if (node.is_boolean()) return **node.as_boolean() ? "true" : "false";
  if (node.is_integer()) return std::to_string(**node.as_integer());
  if (node.is_floating_point()) return fmt::format("{}", **node.as_floating_point());
  throw Error("{} must be one number, string, true or false", key);
}

void apply(Machine& machine, const toml::table& table, const std::string& prefix, const std::string& source,
           const Catalog& catalog) {
  for (const auto& [name, node] : table) {
    const std::string key = prefix + std::string(name.str());
    if (node.is_table()) {
      apply(machine, *node.as_table(), key + ".", source, catalog);
      continue;
    }
    try {
      set(machine, key, text_of(node, key), catalog);
    } catch (const Error& error) {
      throw Error("{}, line {}: {}", source, node.source().begin.line, error.what());
    }
  }
}

/// People write `size = 32 kB` and `kind = gshare`, which TOML would refuse.
std::string with_bare_values_quoted(std::string_view text) {
  std::string quoted;
  while (!text.empty()) {
    const char first = text.front();
    size_t end = 1;
    if (first == '#') end = text.find('\n');
    if (first == '"' || first == '\'') end = std::min(text.find_first_of(std::string{first, '\n'}, 1), text.size()) + 1;
    quoted += text.substr(0, end);
    text.remove_prefix(std::min(end, text.size()));
    if (first != '=') continue;

    std::string_view value = text.substr(0, text.find_first_of("\n#,}"));
    value = value.substr(0, value.find_last_not_of(" \t") + 1);
    const std::string_view bare = value.substr(std::min(value.size(), value.find_first_not_of(" \t")));
    const bool is_word = !bare.empty() && bare.find_first_not_of("abcdefghijklmnopqrstuvwxyz_-") == std::string::npos;
    if (!is_word && !parse_size(bare)) continue;
    quoted += fmt::format("'{}'", bare);
    text.remove_prefix(value.size());
  }
  return quoted;
}

}  // namespace

Machine from_toml(std::string_view text, const std::string& source, const Catalog& catalog) {
  Machine machine;
  try {
    apply(machine, toml::parse(with_bare_values_quoted(text)), "", source, catalog);
  } catch (const toml::parse_error& error) {
    throw Error("{}, line {}: {}; `tdsim machine` prints an example", source, error.source().begin.line,
                error.description());
  }
  return machine;
}

std::string to_toml(const Machine& machine, const Catalog& catalog) {
  std::string text =
      "# A machine for tdsim. Use it with --machine FILE. A setting left out keeps its value in classic.\n";
  std::string section;
  for (const SettingValue& setting : settings_of(machine, catalog)) {
    const size_t dot = setting.key.find('.');
    if (setting.key.substr(0, dot) != section) {
      section = setting.key.substr(0, dot);
      text += fmt::format("\n[{}]\n", section);
    }
    text += fmt::format("{:<32} # {}\n", setting.key.substr(dot + 1) + " = " + setting.as_toml, setting.description);
  }
  return text;
}

}  // namespace tdsim::machine
