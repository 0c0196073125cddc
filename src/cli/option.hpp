// Options as data, and the kinds of value that they take. Each throws Error for a value that it cannot use.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <utility>
#include <vector>

namespace tdsim::cli {

struct Option {
  std::string name;
  std::string value;  ///< What the help calls it. Empty for a flag.
  std::string help;
  /// Called each time that it is given.
  std::function<void(const std::string&)> take;
  /// The policies that it is for, unless it is for all.
  std::vector<std::string> policies;
  /// Whether a word that follows its value is another. May be null.
  std::function<bool(const std::string&)> also_takes;

  /// Whether all its values count, and not only the last.
  bool accumulates = false;

  Option accumulating() && {
    accumulates = true;
    return std::move(*this);
  }
  Option only_for(std::vector<std::string> names) && {
    policies = std::move(names);
    return std::move(*this);
  }
};

using OptionList = std::vector<Option>;

OptionList joined(std::initializer_list<OptionList> lists);
OptionList picked(const OptionList& list, std::initializer_list<std::string_view> names);

uint64_t count_in(const std::string& name, const std::string& text, uint64_t least);
uint64_t size_in(const std::string& name, const std::string& text, uint64_t least, uint64_t most);
double number_in(const std::string& name, const std::string& text);
/// Takes 2% or 0.02.
double share_in(const std::string& name, const std::string& text, std::string_view whole);

inline Option flag(std::string name, std::string help, bool& target) {
  return {std::move(name), "", std::move(help), [&target](const std::string&) { target = true; }};
}

template <class Target>
Option text_option(std::string name, std::string value, std::string help, Target& target) {
  return {std::move(name), std::move(value), std::move(help), [&target](const std::string& text) { target = text; }};
}

template <class Target>
Option count_option(const std::string& name, uint64_t least, std::string help, Target& target) {
  return {name, "COUNT", std::move(help),
          [=, &target](const std::string& text) { target = count_in(name, text, least); }};
}

template <class Target>
Option size_option(const std::string& name, uint64_t least, uint64_t most, std::string help, Target& target) {
  return {name, "SIZE", std::move(help),
          [=, &target](const std::string& text) { target = size_in(name, text, least, most); }};
}

inline Option number_option(const std::string& name, std::string value, std::string help, double& target) {
  return {name, std::move(value), std::move(help),
          [=, &target](const std::string& text) { target = number_in(name, text); }};
}

}  // namespace tdsim::cli
