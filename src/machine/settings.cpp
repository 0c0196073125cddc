#include "tdsim/machine/settings.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <bit>
#include <cctype>
#include <optional>

#include "declarations.hpp"
#include "issue_ports.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/overloaded.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::machine {
namespace {

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& letter : result) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return result;
}

/// Returns the text in lower case, with underscores for hyphens.
std::string normalized(std::string_view text) {
  std::string result = lower_case(text);
  std::ranges::replace(result, '-', '_');
  return result;
}

void assign_extensions(Machine& machine, std::string_view key, std::string_view text) {
  try {
    machine.set_extensions(isa::parse_extensions(lower_case(text), machine.instruction_set().extensions));
  } catch (const Error& error) {
    throw Error("{} cannot be '{}': {}", key, text, error.what());
  }
}

std::string show(const Number& number, uint64_t value) {
  return number.in_bytes && value != 0 ? format_size(value) : std::to_string(value);
}

bool allows(const Number& number, uint64_t value) {
  if (value == 0 && number.may_be_zero) return true;
  return value >= number.min_value && value <= number.max_value && (!number.power_of_two || std::has_single_bit(value));
}

void assign_one(const Setting& setting, std::string_view text) {
  const auto invalid_value = [&](const std::string& expected) {
    return Error("{} cannot be '{}'; give {}", setting.key, text, expected);
  };
  std::visit(
      Overloaded{[&](const Number& number) {
                   // A table of 2k entries has 2048, so every suffix here is binary.
                   const std::optional<uint64_t> value = parse_size(text);
                   if (!value || !allows(number, *value)) {
                     throw invalid_value(fmt::format("{}{} from {} to {}", number.may_be_zero ? "0, or " : "",
                                                     number.power_of_two ? "a power of two" : "a whole number",
                                                     show(number, number.min_value), show(number, number.max_value)));
                   }
                   *number.field = *value;
                 },
                 [&](bool* flag) {
                   if (normalized(text) != "true" && normalized(text) != "false") throw invalid_value("true or false");
                   *flag = normalized(text) == "true";
                 },
                 [&](std::vector<UnitSet>* ports) { *ports = parse_ports(setting.key, normalized(text)); },
                 [&](const Extensions& extensions) { assign_extensions(*extensions.machine, setting.key, text); },
                 [&](const Choice& choice) {
                   const auto name = std::ranges::find(choice.names, normalized(text));
                   if (name == choice.names.end())
                     throw invalid_value(fmt::format("one of {}", fmt::join(choice.names, ", ")));
                   choice.choose(static_cast<size_t>(name - choice.names.begin()));
                 }},
      setting.target);
}

SettingValue value_of(const Setting& setting) {
  const auto& [key, target, description, why_unused, is_unlisted] = setting;
  if (const auto* number = std::get_if<Number>(&target)) {
    const std::string shown = show(*number, *number->field);
    return {key, description, *number->field, shown.ends_with('B') ? '"' + shown + '"' : shown};
  }
  if (const auto* choice = std::get_if<Choice>(&target)) {
    return {key, fmt::format("{}: {}", description, fmt::join(choice->names, ", ")), choice->chosen,
            '"' + choice->chosen + '"'};
  }
  if (const auto* ports = std::get_if<std::vector<UnitSet>*>(&target))
    return {key, description, format_ports(**ports), '"' + format_ports(**ports) + '"'};
  if (const auto* extensions = std::get_if<Extensions>(&target)) {
    const std::string text = isa::short_isa_string(extensions->machine->instruction_set().extensions);
    return {key, description, text, '"' + text + '"'};
  }
  const bool flag = *std::get<bool*>(target);
  return {key, description, flag, flag ? "true" : "false"};
}

}  // namespace

std::vector<SettingValue> settings_of(const Machine& machine, const Catalog& catalog) {
  Machine copy = machine;
  std::vector<SettingValue> values;
  for (const Setting& setting : declare(copy, catalog, machine.little.count != 0)) {
    if (!setting.is_unlisted) values.push_back(value_of(setting));
  }
  return values;
}

void set(Machine& machine, std::string_view key, std::string_view value, const Catalog& catalog) {
  assign(declare(machine, catalog), key, value);
}

void assign(const std::vector<Setting>& settings, std::string_view key, std::string_view value) {
  if (const auto found = std::ranges::find(settings, key, &Setting::key); found != settings.end())
    return assign_one(*found, value);
  std::vector<std::string> keys(settings.size());
  std::ranges::transform(settings, keys.begin(), &Setting::key);
  if (const auto nearest = nearest_word(key, keys))
    throw Error("there is no setting '{}'; did you mean {}?", key, *nearest);
  throw Error("there is no setting '{}'; `tdsim machine` lists them all", key);
}

}  // namespace tdsim::machine
