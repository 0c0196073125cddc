#include "grammar.hpp"

#include <CLI/CLI.hpp>
#include <fmt/core.h>

#include <algorithm>

#include "tdsim/support/error.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::cli {
namespace {

template <class Named>
const Named& find_named(const std::vector<Named>& all, const std::string& name, const std::string& complaint,
                        const std::string& help) {
  const auto found = std::ranges::find(all, name, &Named::name);
  if (found != all.end()) return *found;
  std::vector<std::string> names(all.size());
  std::ranges::transform(all, names.begin(), &Named::name);
  const std::optional<std::string> nearest = nearest_word(name, names);
  throw Error("{}; {}", complaint, nearest ? fmt::format("did you mean {}?", *nearest) : fmt::format("see `{}`", help));
}

bool asks_for_help(const std::string& word) { return word == "-h" || word == "--help"; }

/// Finds where the operands begin.
size_t count_own_arguments(const std::vector<CommandSyntax>& commands, std::span<const std::string> arguments,
                           Parsed& parsed) {
  const std::string& name = arguments[0];
  if (asks_for_help(name) || name == "--version") return 1;
  parsed.command = &find_named(commands, name, fmt::format("there is no command '{}'", name), "tdsim --help");
  size_t count = 1;
  while (count < arguments.size() && arguments[count].starts_with('-') && arguments[count] != "--") {
    const std::string& word = arguments[count++];
    if (asks_for_help(word)) break;
    const std::string key = word.substr(0, word.find('='));
    const Option& option =
        find_named(parsed.command->options, key, "there is no option " + key, fmt::format("tdsim {} --help", name));
    parsed.given.push_back({&option, {word}});
    if (!option.value.empty() && key == word) {
      if (count == arguments.size() || arguments[count].starts_with("--"))
        throw Error("{0} needs a value; give {0} {1}", word, option.value);
      parsed.given.back().words.push_back(arguments[count++]);
    }
    while (option.also_takes && count < arguments.size() && !arguments[count].starts_with('-') &&
           option.also_takes(arguments[count]))
      parsed.given.back().words.push_back(arguments[count++]);
  }
  return count;
}

void declare(CLI::App& program, const CommandSyntax& command) {
  CLI::App& app = *program.add_subcommand(command.name, command.help);
  // Only for the help: the parser never sees them.
  if (!command.operands.empty()) app.add_option(command.operands)->description(command.operands_help)->expected(1, -1);
  if (command.operands.empty()) app.footer("");
  for (const Option& option : command.options) {
    if (option.value.empty()) {
      app.add_flag_callback(
          option.name, [&option] { option.take(""); }, option.help);
    } else {
      app.add_option(option.name)
          ->description(option.help)
          ->type_name(option.value)
          ->take_all()
          ->allow_extra_args(option.also_takes != nullptr)
          ->each(option.take);
    }
  }
}

}  // namespace

bool Parsed::has(const std::string& option) const {
  return std::ranges::any_of(given, [&](const Given& one) { return one.option->name == option; });
}

Parsed parse(const std::vector<CommandSyntax>& commands, const std::string& footer,
             std::span<const std::string> arguments) {
  if (arguments.empty()) throw Error("no command given; see `tdsim --help`");
  Parsed parsed;
  const size_t own = count_own_arguments(commands, arguments, parsed);
  parsed.operands = arguments.subspan(own + (own < arguments.size() && arguments[own] == "--" ? 1 : 0));

  CLI::App app(
      "tdsim: a cycle-level RISC-V simulator that spreads one run over MPI ranks, with the sequential result.\n",
      "tdsim");
  app.set_version_flag("--version", "tdsim " TDSIM_VERSION);
  app.footer(footer);
  app.get_formatter()->column_width(28);
  for (const CommandSyntax& command : commands) declare(app, command);
  try {
    app.parse(std::vector<std::string>(arguments.rend() - static_cast<ptrdiff_t>(own), arguments.rend()));
  } catch (const CLI::CallForHelp&) {
    return {.text = app.help()};
  } catch (const CLI::CallForVersion& version) {
    return {.text = fmt::format("{}\n", version.what())};
  } catch (const CLI::ParseError& error) {
    throw Error("{}; see `tdsim {} --help`", error.what(), arguments[0]);
  }
  return parsed;
}

}  // namespace tdsim::cli
