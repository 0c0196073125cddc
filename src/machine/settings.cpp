#include "tdsim/machine/settings.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <bit>
#include <cctype>
#include <optional>
#include <utility>

#include "tdsim/support/error.hpp"
#include "tdsim/support/overloaded.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::machine {
namespace {

struct Number {
  uint64_t* field;
  uint64_t least;
  uint64_t most;
  bool power_of_two = false;
  bool in_bytes = false;

  std::string show(uint64_t value) const { return in_bytes ? format_size(value) : std::to_string(value); }
};

struct Choice {
  std::string* field;
  const std::vector<std::string>* names;
};

struct Setting {
  std::string key;
  std::variant<Number, bool*, Choice> target;
  std::string description;
};

Number width(uint64_t& field) { return {&field, 1, 64}; }
Number cycles(uint64_t& field) { return {&field, 1, 100'000}; }
Number ways(uint64_t& field) { return {&field, 1, 1024}; }
Number entries(uint64_t& field, uint64_t most) { return {&field, 1, most}; }
Number block(uint64_t& field, uint64_t least, uint64_t most) { return {&field, least, most, true, true}; }

/// The one declaration of each setting, from which come parsing, limits and the commented file.
std::vector<Setting> declare(Machine& machine, const Catalog& catalog) {
  Core& core = machine.core;
  Units& units = machine.units;
  Predictor& predictor = machine.predictor;
  std::vector<Setting> all{
      {"core.clock_mhz", entries(core.clock_mhz, 100'000), "Only turns cycles into simulated seconds"},
      {"core.fetch_width", width(core.fetch_width), "Instructions fetched per cycle"},
      {"core.fetch_queue", entries(core.fetch_queue, largest_window - 1), "Instructions between fetch and dispatch"},
      {"core.taken_branches", width(core.taken_branches), "Predicted-taken branches fetched per cycle"},
      {"core.redirect_penalty", cycles(core.redirect_penalty), "Cycles that fetch idles after a redirect"},
      {"core.dispatch_width", width(core.dispatch_width), "Instructions dispatched per cycle"},
      {"core.issue_width", width(core.issue_width), "Operations issued per cycle; a load or a store is two"},
      {"core.commit_width", width(core.commit_width), "Instructions committed per cycle"},
      {"core.rob", entries(core.rob, largest_window - 1), "Entries in the reorder buffer, which is also the scheduler"},
      {"core.lsq", entries(core.lsq, largest_window), "Entries in the load and store queue"},
      {"core.wrong_path", &core.wrong_path, "Whether instructions after a mispredicted branch are dispatched"},
      {"units.integer", width(units.integer), "Integer ALUs, which also resolve branches and add addresses"},
      {"units.multiply", width(units.multiply), "Integer multiply and divide units"},
      {"units.memory", width(units.memory), "Ports to the data cache"},
      {"units.float_add", width(units.float_add), "Floating-point adders, which also move, compare and convert"},
      {"units.float_multiply", width(units.float_multiply), "Floating-point multiply, divide and square root units"},
  };

  Operations& operations = machine.operations;
  const std::initializer_list<std::pair<std::string, Timing*>> timings{{"integer", &operations.integer},
                                                                       {"multiply", &operations.multiply},
                                                                       {"divide", &operations.divide},
                                                                       {"float_add", &operations.float_add},
                                                                       {"float_multiply", &operations.float_multiply},
                                                                       {"float_fused", &operations.float_fused},
                                                                       {"float_divide", &operations.float_divide},
                                                                       {"float_sqrt", &operations.float_sqrt}};
  for (const auto& [name, timing] : timings) {
    all.push_back({"latency." + name, cycles(timing->latency), "Cycles until a dependant can issue"});
  }
  for (const auto& [name, timing] : timings) {
    all.push_back({"occupancy." + name, cycles(timing->occupancy), "Cycles until the unit is free; 1 is pipelined"});
  }

  const auto add = [&all](std::initializer_list<Setting> more) { all.insert(all.end(), more); };
  add({{"predictor.kind", Choice{&predictor.kind, &catalog.predictors}, "Predicts the direction of branches"},
       {"predictor.counters", Number{&predictor.counters, 1, 1 << 22, true}, "Two-bit counters"},
       {"predictor.history", Number{&predictor.history, 1, 32}, "Bits of global history, if the kind uses any"},
       {"predictor.return_stack", Number{&predictor.return_stack, 0, 1024}, "Entries; with 0, returns use the BTB"},
       {"btb.entries", entries(machine.btb.entries, 1 << 18), "Branch targets"},
       {"btb.ways", ways(machine.btb.ways), "Associativity"}});

  for (const auto& [name, cache] :
       {std::pair<std::string, Cache*>{"l1i", &machine.l1i}, {"l1d", &machine.l1d}, {"l2", &machine.l2}}) {
    add({{name + ".size", Number{&cache->size, 8, uint64_t{1} << 28, false, true}, "Capacity"},
         {name + ".ways", ways(cache->ways), "Associativity"},
         {name + ".line", block(cache->line, 8, 4096), "Bytes per line"},
         {name + ".replacement", Choice{&cache->replacement, &catalog.replacements}, "Which line a miss evicts"}});
    // Fetch is pipelined, so an instruction cache hit adds no delay.
    if (cache != &machine.l1i) add({{name + ".latency", cycles(cache->latency), "Cycles for a hit"}});
  }
  for (const auto& [name, tlb] : {std::pair<std::string, Tlb*>{"itlb", &machine.itlb}, {"dtlb", &machine.dtlb}}) {
    add({{name + ".entries", entries(tlb->entries, 1 << 16), "Pages"},
         {name + ".ways", ways(tlb->ways), "Associativity"},
         {name + ".page", block(tlb->page, 256, 1 << 30), "Bytes per page"},
         {name + ".replacement", Choice{&tlb->replacement, &catalog.replacements}, "Which page a miss evicts"},
         {name + ".miss_latency", cycles(tlb->miss_latency), "Cycles for a miss, which overlap the cache's"}});
  }
  add({{"memory.latency", cycles(machine.memory.latency), "Cycles for the first chunk of a line"},
       {"memory.chunk_latency", Number{&machine.memory.chunk_latency, 0, 1000}, "Cycles for each later chunk"},
       {"memory.width", block(machine.memory.width, 1, 4096), "Bytes per chunk"}});
  return all;
}

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& letter : result) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return result;
}

void assign(const Setting& setting, std::string_view text) {
  const auto refusal = [&](const std::string& wanted) {
    return Error("{} cannot be '{}'; give {}", setting.key, text, wanted);
  };
  std::visit(Overloaded{[&](const Number& number) {
                          // A table of 2k entries has 2048, so every suffix here is binary.
                          const std::optional<uint64_t> value = parse_size(text);
                          if (!value || *value < number.least || *value > number.most ||
                              (number.power_of_two && !std::has_single_bit(*value))) {
                            throw refusal(fmt::format("{} from {} to {}",
                                                      number.power_of_two ? "a power of two" : "a whole number",
                                                      number.show(number.least), number.show(number.most)));
                          }
                          *number.field = *value;
                        },
                        [&](bool* flag) {
                          if (lower_case(text) != "true" && lower_case(text) != "false") throw refusal("true or false");
                          *flag = lower_case(text) == "true";
                        },
                        [&](const Choice& choice) {
                          if (std::ranges::count(*choice.names, lower_case(text)) == 0) {
                            throw refusal(fmt::format("one of {}", fmt::join(*choice.names, ", ")));
                          }
                          *choice.field = lower_case(text);
                        }},
             setting.target);
}

SettingValue value_of(const Setting& setting) {
  const auto& [key, target, description] = setting;
  if (const auto* number = std::get_if<Number>(&target)) {
    const std::string shown = number->show(*number->field);
    return {key, description, *number->field, shown.ends_with('B') ? '"' + shown + '"' : shown};
  }
  if (const auto* choice = std::get_if<Choice>(&target)) {
    return {key, fmt::format("{}: {}", description, fmt::join(*choice->names, ", ")), *choice->field,
            '"' + *choice->field + '"'};
  }
  const bool flag = *std::get<bool*>(target);
  return {key, description, flag, flag ? "true" : "false"};
}

bool makes_whole_sets(uint64_t capacity, uint64_t per_set) {
  return capacity % per_set == 0 && std::has_single_bit(capacity / per_set);
}
uint64_t next_whole_capacity(uint64_t capacity, uint64_t per_set) {
  return std::bit_ceil(capacity / per_set) * per_set;
}

void check_entries(std::string_view name, uint64_t count, uint64_t associativity) {
  if (makes_whole_sets(count, associativity)) return;
  throw Error("{0}.entries={1} and {0}.ways={2} do not make a power-of-two number of sets; try {0}.entries={3}", name,
              count, associativity, next_whole_capacity(count, associativity));
}

void check_cache(std::string_view name, const Cache& cache) {
  constexpr uint64_t most_lines = 1 << 22;
  if (!makes_whole_sets(cache.size, cache.ways * cache.line)) {
    throw Error(
        "{0}.size={1}, {0}.ways={2} and {0}.line={3} do not make a power-of-two number of sets; try {0}.size={4}", name,
        format_size(cache.size), cache.ways, cache.line,
        format_size(next_whole_capacity(cache.size, cache.ways * cache.line)));
  }
  if (cache.size / cache.line > most_lines) {
    throw Error("{0} has more than {1} lines; lower {0}.size or raise {0}.line", name, most_lines);
  }
}

}  // namespace

std::vector<SettingValue> settings_of(const Machine& machine, const Catalog& catalog) {
  Machine copy = machine;
  std::vector<SettingValue> values;
  for (const Setting& setting : declare(copy, catalog)) values.push_back(value_of(setting));
  return values;
}

void set(Machine& machine, std::string_view key, std::string_view value, const Catalog& catalog) {
  std::vector<std::string> keys;
  for (const Setting& setting : declare(machine, catalog)) {
    if (setting.key == key) return assign(setting, value);
    keys.push_back(setting.key);
  }
  if (const auto nearest = nearest_word(key, keys))
    throw Error("there is no setting '{}'; did you mean {}?", key, *nearest);
  throw Error("there is no setting '{}'; `tdsim machine` lists them all", key);
}

void check_consistency(const Machine& machine) {
  check_cache("l1i", machine.l1i);
  check_cache("l1d", machine.l1d);
  check_cache("l2", machine.l2);
  check_entries("itlb", machine.itlb.entries, machine.itlb.ways);
  check_entries("dtlb", machine.dtlb.entries, machine.dtlb.ways);
  check_entries("btb", machine.btb.entries, machine.btb.ways);
  if (const uint64_t line = std::max(machine.l1i.line, machine.l1d.line); machine.l2.line < line) {
    throw Error("l2.line={} is shorter than a first-level line; make it at least {}", machine.l2.line, line);
  }
  if (machine.core.rob + machine.core.fetch_queue > largest_window) {
    throw Error("core.rob and core.fetch_queue come to more than {} instructions; lower one of them", largest_window);
  }
}

}  // namespace tdsim::machine
