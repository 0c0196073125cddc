#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <random>

#include "stored.hpp"
#include "tdsim/machine/settings.hpp"
#include "tdsim/support/quantities.hpp"
#include "tdsim/support/shell_words.hpp"
#include "tdsim/tables/tables.hpp"

namespace tdsim::resume {
namespace {

void require_same(std::string_view name, const std::string& stored, const std::string& given) {
  if (stored == given) return;
  const auto shown = [](const std::string& text) { return text.empty() ? "none" : text; };
  throw Error(
      "cannot resume: the run had {} {}, and this one has {}; give the same, or leave out --resume to start afresh",
      name, shown(stored), shown(given));
}

std::string hash_of(const guest::Patch& patch) {
  uint64_t hash = patch.position.value();
  for (const char byte : patch.bytes) hash = mix(hash, static_cast<uint8_t>(byte));
  return patch.bytes.empty() ? "" : fmt::format("{:016x}", hash);
}

}  // namespace

Header Header::of(const RunRequest& request) {
  const job::Job& job = request.job;
  const guest::Command& command = job.spec.command;
  std::random_device entropy;
  const uint64_t plugin_hash = tables::hash_of_plugins(job.spec.machine);
  return {.run = uint64_t{entropy()} << 32 | entropy(),
          .command_line = {request.options, command.arguments},
          .options = {{"the program", shell_word(command.arguments.front())},
                      {"the arguments", shell_words(std::span(command.arguments).subspan(1))},
                      {"--env", shell_words(command.environment)},
                      {"--sysroot", job.host_environment.sysroot},
                      {"--stack", format_size(command.stack_size)},
                      {"--policy", request.policy},
                      {"--roi", job.spec.roi ? "on" : "off"},
                      {"--from", job.spec.start.name},
                      {"--region", job.spec.region ? job.spec.region->name : ""},
                      {"a --patch with the hash", hash_of(command.patch)},
                      {"plug-ins with the hash", plugin_hash == 0 ? "" : fmt::format("{:016x}", plugin_hash)},
                      {revision_name, std::to_string(static_cast<int>(command.revision))},
                      {"--clock", job.spec.guest_clock() == job::GuestClock::cycles ? "cycles" : "instructions"},
                      {"--stop-at-m5-exit", command.stops_at_m5_exit ? "on" : "off"},
                      {"--stdin", job.host_environment.input_file},
                      {"--warming", job.spec.warming == 0 ? "" : std::to_string(job.spec.warming)},
                      {"--skip", std::to_string(job.spec.skip)},
                      {"--max", job.spec.max ? std::to_string(*job.spec.max) : ""}},
          .machine = machine::to_toml(job.spec.machine, tables::catalog())};
}

void Header::require_same_run_as(const Header& stored) const {
  for (const auto& [name, value] : stored.options) {
    const auto own = std::ranges::find(options, name, &std::pair<std::string, std::string>::first);
    require_same(name, value, own == options.end() ? "" : own->second);
  }
  // The machines are compared after parsing, since a later release may have more settings.
  const auto settings_of = [catalog = tables::catalog()](const Header& header) {
    return machine::settings_of(machine::from_toml(header.machine, "the stored machine", catalog), catalog);
  };
  const std::vector<machine::SettingValue> before = settings_of(stored);
  const std::vector<machine::SettingValue> now = settings_of(*this);
  const bool is_format_1 =
      std::ranges::count(stored.options, revision_name, &std::pair<std::string, std::string>::first) == 0;
  for (size_t index = 0; index < std::min(before.size(), now.size()); ++index) {
    const std::string& value = before[index].as_toml;
    require_same(fmt::format("a machine with {} =", now[index].key),
                 is_format_1 ? machine::from_format_1(value) : value, now[index].as_toml);
  }
}

}  // namespace tdsim::resume
