// The man page and the completion for bash, made from the commands' own options.
#pragma once

#include "grammar.hpp"

namespace tdsim::cli {

std::string man_page(const std::vector<CommandSyntax>& commands, const std::string& footer);
std::string bash_completion(const std::vector<CommandSyntax>& commands);

}  // namespace tdsim::cli
