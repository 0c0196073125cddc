#include "grammar.hpp"

#include <CLI/CLI.hpp>
#include <fmt/format.h>

#include <algorithm>

#include "tdsim/support/error.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::cli {
namespace {

template <class Named>
const Named& find_named(const std::vector<Named>& all, const std::string& name, std::string_view complaint,
                        std::string_view help) {
  const auto found = std::ranges::find(all, name, &Named::name);
  if (found != all.end()) return *found;
  std::vector<std::string> names(all.size());
  std::ranges::transform(all, names.begin(), &Named::name);
  const std::optional<std::string> nearest = nearest_word(name, names);
  throw Error("{}; {}", complaint, nearest ? fmt::format("did you mean {}?", *nearest) : fmt::format("see `{}`", help));
}

bool asks_for_help(const std::string& word) { return word == "-h" || word == "--help"; }

/// Takes its words off the front of the arguments. Null if they ask for help or the version.
const CommandSyntax* take_command(const std::vector<CommandSyntax>& commands, std::span<const std::string>& arguments) {
  std::string name = arguments[0];
  const auto goes_on = [&name](const CommandSyntax& command) { return command.name.starts_with(name + ' '); };
  if (const auto first = std::ranges::find_if(commands, goes_on); first != commands.end()) {
    if (arguments.size() == 1)
      throw Error("`tdsim {}` needs another word, as in `tdsim {}`; see `tdsim --help`", name, first->name);
    arguments = arguments.subspan(1);
    name.append(" ").append(arguments[0]);
  }
  if (asks_for_help(arguments[0]) || name == "--version") return nullptr;
  arguments = arguments.subspan(1);
  return &find_named(commands, name, fmt::format("there is no command '{}'", name), "tdsim --help");
}

bool is_option(const std::string& word) { return word.starts_with('-') && word != "-"; }

/// Takes an option with its values off the front of the arguments.
Parsed::Given take_option(const CommandSyntax& command, std::span<const std::string>& arguments) {
  const std::string& word = arguments[0];
  const std::string key = word.substr(0, word.find('='));
  const Option& option =
      find_named(command.options, key, "there is no option " + key, fmt::format("tdsim {} --help", command.name));
  size_t count = 1;
  if (!option.value.empty() && key == word) {
    if (count == arguments.size() || arguments[count].starts_with("--"))
      throw Error("{0} needs a value; give {0} {1}", word, option.value);
    ++count;
  }
  while (option.also_takes && count < arguments.size() && !is_option(arguments[count]) &&
         option.also_takes(arguments[count]))
    ++count;
  const std::span words = std::exchange(arguments, arguments.subspan(count)).first(count);
  return {&option, {words.begin(), words.end()}};
}

/// Sets the operands aside, and returns the rest.
std::vector<std::string> own_words(const std::vector<CommandSyntax>& commands, std::span<const std::string> arguments,
                                   Parsed& parsed) {
  parsed.command = take_command(commands, arguments);
  if (parsed.command == nullptr) return {arguments[0]};
  std::vector<std::string> own{parsed.command->name};
  while (!arguments.empty() && arguments[0] != "--" && (is_option(arguments[0]) || !parsed.command->takes_guest())) {
    if (asks_for_help(arguments[0])) return {parsed.command->name, arguments[0]};
    if (is_option(arguments[0])) {
      std::ranges::copy(parsed.given.emplace_back(take_option(*parsed.command, arguments)).words,
                        std::back_inserter(own));
    } else {
      parsed.operands.push_back(std::exchange(arguments, arguments.subspan(1))[0]);
    }
  }
  parsed.operands.insert(parsed.operands.end(),
                         arguments.begin() + (!arguments.empty() && arguments[0] == "--" ? 1 : 0), arguments.end());
  return own;
}

void declare(CLI::App& program, const CommandSyntax& command) {
  CLI::App& app = *program.add_subcommand("unnamed", command.help)->name(command.name);  // It may have a space.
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
  const std::vector<std::string> own = own_words(commands, arguments, parsed);

  CLI::App app(
      "tdsim: a cycle-level RISC-V simulator that spreads one run over MPI ranks, with the sequential result.\n",
      "tdsim");
  app.set_version_flag("--version", "tdsim " TDSIM_VERSION);
  app.footer(footer);
  app.get_formatter()->column_width(28);
  for (const CommandSyntax& command : commands) declare(app, command);
  try {
    app.parse(std::vector<std::string>(own.rbegin(), own.rend()));
  } catch (const CLI::CallForHelp&) {
    return {.text = app.help()};
  } catch (const CLI::CallForVersion& version) {
    return {.text = fmt::format("{}\n", version.what())};
  } catch (const CLI::ParseError& error) {
    throw Error("{}; see `tdsim {} --help`", error.what(), own[0]);
  }
  return parsed;
}

}  // namespace tdsim::cli
