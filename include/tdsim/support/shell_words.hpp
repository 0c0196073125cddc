// Commands as a user could paste them.
#pragma once

#include <span>
#include <string>
#include <string_view>

namespace tdsim {

/// Quoted if a POSIX shell would otherwise make anything of it.
std::string shell_word(std::string_view word);
std::string shell_words(std::span<const std::string> words);

}  // namespace tdsim
