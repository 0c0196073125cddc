// The one exception that reaches users.
#pragma once

#include <fmt/core.h>

#include <stdexcept>
#include <utility>

namespace tdsim {

/// A reason why tdsim cannot go on. Its text is printed as it is, so it names the cause and the remedy.
class Error : public std::runtime_error {
 public:
  template <class... Arguments>
  explicit Error(fmt::format_string<Arguments...> format, Arguments&&... arguments)
      : std::runtime_error(fmt::format(format, std::forward<Arguments>(arguments)...)) {}
};

}  // namespace tdsim
