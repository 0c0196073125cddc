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

Heading Heading::of(const Request& request) {
  const timediv::Job& job = request.job;
  const guest::Command& command = job.command;
  std::random_device entropy;
  return {.run = uint64_t{entropy()} << 32 | entropy(),
          .command_line = {request.options, command.arguments},
          .options = {{"the program", shell_word(command.arguments.front())},
                      {"the arguments", shell_words(std::span(command.arguments).subspan(1))},
                      {"--env", shell_words(command.environment)},
                      {"--sysroot", job.surroundings.sysroot},
                      {"--stack", format_size(command.stack_size)},
                      {"--policy", request.policy},
                      {"--roi", job.roi ? "on" : "off"},
                      {"--from", job.departure.name},
                      {"--region", job.region ? job.region->name : ""},
                      {"a --patch with the hash", hash_of(command.patch)},
                      {revision_name, std::to_string(static_cast<int>(command.revision))},
                      {"--clock", job.guest_clock() == timediv::GuestClock::cycles ? "cycles" : "instructions"},
                      {"--stop-at-m5-exit", command.stops_at_m5_exit ? "on" : "off"},
                      {"--stdin", job.surroundings.input_file},
                      {"--warming", job.warming_before == 0 ? "" : std::to_string(job.warming_before)},
                      {"--skip", std::to_string(job.skipped())},
                      {"--max", job.limit == InstructionCount::never() ? "" : std::to_string(job.limit - job.begin)}},
          .machine = machine::to_toml(job.machine, tables::catalog())};
}

void Heading::require_same_run_as(const Heading& stored) const {
  for (const auto& [name, value] : stored.options) {
    const auto own = std::ranges::find(options, name, &std::pair<std::string, std::string>::first);
    require_same(name, value, own == options.end() ? "" : own->second);
  }
  // Through the parser, since a later release may have more settings.
  const auto settings_of = [catalog = tables::catalog()](const Heading& heading) {
    return machine::settings_of(machine::from_toml(heading.machine, "the stored machine", catalog), catalog);
  };
  const std::vector<machine::SettingValue> before = settings_of(stored);
  const std::vector<machine::SettingValue> now = settings_of(*this);
  const bool is_format_1 =
      std::ranges::count(stored.options, revision_name, &std::pair<std::string, std::string>::first) == 0;
  for (size_t index = 0; index < now.size(); ++index) {
    const std::string& value = before[index].as_toml;
    require_same(fmt::format("a machine with {} =", now[index].key),
                 is_format_1 ? machine::from_format_1(value) : value, now[index].as_toml);
  }
}

}  // namespace tdsim::resume
