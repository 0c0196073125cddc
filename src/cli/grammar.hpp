// Reads a command line against a list of commands and their options, and writes the help for them.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "option.hpp"

namespace tdsim::cli {

struct CommandSyntax {
  std::string name;  ///< Of one word or two.
  std::string help;
  OptionList options;
  /// What follows the options, if anything, and its help.
  std::string operands;
  std::string operands_help;

  /// Otherwise its options may also come after its operands.
  bool takes_guest() const { return operands == "PROGRAM"; }
};

struct Parsed {
  /// Null if help or the version was asked for, which is then the text.
  const CommandSyntax* command = nullptr;
  std::string text;

  struct Given {
    const Option* option;
    std::vector<std::string> words;  ///< As they were typed.
  };
  std::vector<Given> given;
  /// The options of a guest are among these, and are never taken for tdsim's.
  std::vector<std::string> operands;

  bool has(const std::string& option) const;
};

/// Has each option that is given take its value. Throws Error.
Parsed parse(const std::vector<CommandSyntax>& commands, const std::string& footer,
             std::span<const std::string> arguments);

}  // namespace tdsim::cli
