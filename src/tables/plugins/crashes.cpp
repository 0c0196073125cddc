#include "crashes.hpp"

#include <array>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <string_view>

#include "tdsim/support/child_process.hpp"
#include "tdsim/tables/plugin_instance.hpp"

namespace tdsim::tables {
namespace {

struct Crash {
  int signal;
  std::string_view text;
  struct sigaction earlier;
};
std::array crashes{Crash{SIGSEGV, ") has crashed: a bad pointer or index, or too deep a recursion", {}},
                   Crash{SIGBUS, ") has crashed: a bad pointer", {}},
                   Crash{SIGFPE, ") has crashed: a division by zero", {}},
                   Crash{SIGILL, ") has crashed: an illegal instruction, as at a missing return", {}},
                   Crash{SIGTRAP, ") has crashed: a trap", {}},
                   Crash{SIGABRT, ") has crashed: it aborted, as at a failed assertion", {}}};

/// The heap may be corrupt, so this allocates nothing.
[[noreturn]] void blame(const Plugin& plugin, std::string_view text) {
  std::array<char, 1024> title{};
  size_t length = 0;
  for (const std::string_view piece :
       {"the plug-in '", plugin.entry->name, "' (", plugin.path.empty() ? "built in" : plugin.path.c_str()})
    length += piece.copy(title.data() + length, title.size() - length);
  exit_with_error({title.data(), length}, text);
}

void on_crash(int number, siginfo_t* info, void* /*context*/) {
  for (const Crash& crash : crashes) {
    if (crash.signal != number) continue;
    if (PluginInstance::running != nullptr) blame(*PluginInstance::running, crash.text);
    sigaction(number, &crash.earlier, nullptr);
    if (info->si_code <= 0) static_cast<void>(raise(number));  // A real fault happens again by itself.
  }
}

void on_exit_call() {
  if (PluginInstance::running != nullptr) blame(*PluginInstance::running, ") has called exit");
}

bool install_crash_handlers() {
  // A stack that has overflowed has no room for the handler.
  static std::array<std::byte, 64 << 10> stack;
  const stack_t alternative{stack.data(), 0, stack.size()};
  sigaltstack(&alternative, nullptr);
  struct sigaction action {};
  action.sa_sigaction = on_crash;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK;
  for (Crash& crash : crashes) sigaction(crash.signal, &action, &crash.earlier);
  return std::atexit(on_exit_call) == 0;
}

}  // namespace

void report_crashes_of_plugins() { [[maybe_unused]] static const bool is_installed = install_crash_handlers(); }

}  // namespace tdsim::tables
