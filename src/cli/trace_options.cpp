#include "trace_options.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <bit>
#include <sstream>

#include "ignored_options.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::cli {
namespace {

const std::string& trace_in(std::span<const std::string> operands) {
  if (operands.empty()) throw Error("no trace given; give a file, or - for stdin");
  if (operands.size() > 1) throw Error("'{}' is a second trace; give one at a time", operands[1]);
  return operands.front();
}

/// Returns every combination of an earlier configuration with one value of KEY=VALUE,... in `setting`.
std::vector<report::Configuration> combined_with(const std::vector<report::Configuration>& earlier,
                                                 const std::string& setting) {
  const size_t sign = setting.find('=');
  if (sign == std::string::npos)
    throw Error("--set cannot be '{}'; give KEY=VALUE,..., such as l1d.size=16KiB,32KiB", setting);
  const std::string key = setting.substr(0, sign);
  std::vector<report::Configuration> all;
  for (const report::Configuration& one : earlier) {
    std::istringstream values(setting.substr(sign + 1) + ",");
    for (std::string value; std::getline(values >> std::ws, value, ',');) {
      if (all.size() == trace::max_configurations)
        throw Error("--machine and --set make more than {} configurations; give fewer values",
                    format_grouped(all.size()));
      report::Configuration& next = all.emplace_back(one);
      machine::set(next.machine, key, value, tables::catalog());
      std::erase_if(next.settings, [&key](const auto& other) { return other.first == key; });
      next.settings.emplace_back(key, value);
    }
  }
  return all;
}

}  // namespace

OptionList TraceOptions::for_record() {
  return joined({for_convert(), {flag("--times", "Simulate in detail, and give each record its cycle", has_times_)}});
}

OptionList TraceOptions::for_convert() {
  const auto take_format = [this](const std::string& name) {
    if (name != "tdsim" && name != "din" && name != "xdin")
      throw Error("--format cannot be '{}'; give tdsim, din or xdin", name);
    format_ = name == "tdsim" ? trace::Format::tdsim : name == "din" ? trace::Format::din : trace::Format::extended_din;
  };
  return {text_option("--to", "FILE", "Where the trace goes", to_),
          {"--format", "F", "tdsim, din or xdin; by default din or xdin if FILE has that suffix", take_format}};
}

OptionList TraceOptions::for_select() {
  const auto take_method = [this](const std::string& name) {
    if (std::ranges::count(trace::method_names, name) == 0)
      throw Error("--method cannot be '{}'; give {}", name, fmt::join(trace::method_names, ", "));
    selecting_.method = name;
  };
  return {
      text_option("--to", "FILE", "Where the selection goes", to_),
      {"--method", "M", fmt::format("{}; the first is the default", fmt::join(trace::method_names, ", ")), take_method},
      {"--share", "S", "The largest share of the records to keep, warm-up included; by default 10%",
       [this](const std::string& text) { selecting_.share = share_in("--share", text, "records"); }},
      count_option("--interval", 10, "The length of a sub-trace; by default chosen for the trace", selecting_.length),
      count_option("--clusters", 1, "The number of clusters; by default chosen for the trace", selecting_.clusters),
      count_option("--seed", 0, "The random seed; by default 1", selecting_.seed),
      size_option("--smallest-line", 1, 4096, "Warm caches with lines from this size; by default 32",
                  selecting_.smallest_line),
      size_option("--largest-cache", 4096, 1 << 30, "Warm caches up to this size; by default 4MiB",
                  selecting_.largest_cache)};
}

OptionList TraceOptions::for_run() {
  return {Option{"--machine", "M", "A preset or a file; may be given again",
                 [this](const std::string& name) { machines_.push_back(name); }}
              .accumulating(),
          Option{"--set", "KEY=VALUE,...", "Change a setting; every combination of the values is run",
                 [this](const std::string& setting) { settings_.push_back(setting); }}
              .accumulating(),
          plugins_.option(),
          flag("--like-dinero", "Write back after a fill and at the end, as Dinero IV does", is_like_dinero_)};
}

RecordCommand TraceOptions::finish_record(RunCommand run) const {
  if (has_times_ && format() != trace::Format::tdsim)
    throw Error("din has no room for --times; leave it out, or give --format tdsim");
  return {std::move(run), destination(), format(), has_times_ ? trace::Times::included : trace::Times::left_out};
}

ConvertCommand TraceOptions::finish_convert(std::span<const std::string> operands, const RunCommand& run) const {
  return {trace_in(operands), destination(), format(), run.quiet};
}

SelectCommand TraceOptions::finish_select(std::span<const std::string> operands, const RunCommand& run) const {
  constexpr uint64_t max_sub_trace = 1'000'000'000;
  constexpr uint64_t max_clusters = 10'000;
  if (!std::has_single_bit(selecting_.smallest_line))
    throw Error("--smallest-line must be a power of two; give 16, 32 or 64");
  if (selecting_.length > max_sub_trace) throw Error("--interval is over 1G; give a shorter sub-trace");
  if (selecting_.clusters > max_clusters)
    throw Error("--clusters is over {}; give fewer", format_grouped(max_clusters));
  SelectCommand command{trace_in(operands), destination(), selecting_, run.out, run.quiet};
  command.options.scratch_directory = run.out;
  return command;
}

EvaluateCommand TraceOptions::finish_run(std::span<const std::string> operands, const RunCommand& run) const {
  EvaluateCommand command{trace_in(operands),
                          is_like_dinero_ ? trace::Compatibility::dinero : trace::Compatibility::own, run.out,
                          run.quiet, run.log_level};
  plugins_.load();
  for (const std::string& name : machines_.empty() ? std::vector<std::string>{"classic"} : machines_) {
    const machine::Loaded loaded = machine::load(name, tables::catalog());
    command.configurations.push_back({{{"machine", name}}, loaded.machine});
    command.warnings.insert(command.warnings.end(), loaded.warnings.begin(), loaded.warnings.end());
  }
  for (const std::string& setting : settings_) command.configurations = combined_with(command.configurations, setting);
  std::vector<machine::Machine> machines;
  for (const report::Configuration& one : command.configurations)
    machine::check_consistency(machines.emplace_back(one.machine));
  std::ranges::move(plugins_.check(machines), std::back_inserter(command.warnings));
  std::ranges::move(ignored_in_traces(command.configurations), std::back_inserter(command.warnings));
  return command;
}

const std::filesystem::path& TraceOptions::destination() const {
  if (to_.empty()) throw Error("no --to given; give the FILE to write");
  return to_;
}

trace::Format TraceOptions::format() const {
  const std::string suffix = to_.extension();
  return format_.value_or(suffix == ".din"    ? trace::Format::din
                          : suffix == ".xdin" ? trace::Format::extended_din
                                              : trace::Format::tdsim);
}

}  // namespace tdsim::cli
