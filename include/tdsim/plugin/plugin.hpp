// The one header that a plug-in includes. docs/extending.md shows how to write one.
#pragma once

#include "tdsim/plugin/adapters.hpp"

namespace tdsim::plugin {
namespace binary {
[[gnu::visibility("hidden")]] inline const Entry* last_registered = nullptr;
}

/// Gives a class its name in `--set`, as in `const Register<Ship> ship("ship");`. A file may have several.
template <class T>
class Register {
 public:
  explicit Register(const char* name) noexcept : entry_(binary::entry_of<T>(name)) {
    entry_.next = binary::last_registered;
    binary::last_registered = &entry_;
  }
  Register(const Register&) = delete;
  Register& operator=(const Register&) = delete;
  ~Register() = default;

 private:
  binary::Entry entry_;
};

}  // namespace tdsim::plugin

/// What the loader looks for. The number is the version of the binary interface.
extern "C" [[gnu::used, gnu::visibility("default")]] inline const tdsim::plugin::binary::Entry* tdsim_plugins_1() {
  return tdsim::plugin::binary::last_registered;
}
