#include "job_options.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cstdlib>

#include "tdsim/support/error.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::cli {

JobOptions::JobOptions() {
  if (const char* out = std::getenv("TDSIM_OUT"); out != nullptr && *out != 0) run.out = out;
}

OptionList JobOptions::for_machine() {
  return {text_option("--machine", "M",
                      "classic (the default), modern, little, u74, c910, x100, a machine file or a results.json",
                      machine_name_),
          Option{"--set", "KEY=VALUE", "Change one setting; `tdsim machine` lists them",
                 [this](const std::string& setting) { settings_.push_back(setting); }}
              .accumulating(),
          plugins_.option(),
          {"--cores", "N", "Simulated cores; by default 1", [this](const std::string& text) {
             cores_ = parse_count(text);
             if (!cores_ || *cores_ == 0 || *cores_ > machine::max_cores)
               throw Error("--cores cannot be '{}'; give a whole number from 1 to {}", text, machine::max_cores);
           }}};
}

OptionList JobOptions::for_guest() {
  const auto add_to_environment = [&environment = run.job.spec.command.environment](const std::string& entry) {
    const size_t sign = entry.find('=');
    if (sign == 0 || sign == std::string::npos) throw Error("--env cannot be '{}'; give NAME=VALUE", entry);
    std::erase_if(environment,
                  [&](const std::string& earlier) { return earlier.starts_with(entry.substr(0, sign + 1)); });
    environment.push_back(entry);
  };
  return {text_option("--sysroot", "DIR", "Where the guest's libraries are", run.job.host_environment.sysroot),
          text_option("--stdin", "FILE", "The guest's input, in place of tdsim's own", run.input),
          Option{"--env", "K=V", "Add to the guest's environment, which is otherwise empty", add_to_environment}
              .accumulating(),
          size_option("--stack", 64 << 10, uint64_t{64} << 30, "The guest's stack; by default 8MiB",
                      run.job.spec.command.stack_size),
          size_option("--memory", 1 << 20, uint64_t{256} << 30,
                      "The guest's memory limit; by default its share of the host's memory", run.memory_limit),
          flag("--stop-at-m5-exit", "End the run at the guest's first m5_exit, as gem5 does",
               run.job.spec.command.stops_at_m5_exit)};
}

OptionList JobOptions::for_measurement() {
  const auto take_clock = [&clock = run.job.spec.clock](const std::string& name) {
    if (name != "instructions" && name != "cycles")
      throw Error("--clock cannot be '{}'; give instructions or cycles", name);
    clock = name == "cycles" ? job::GuestClock::cycles : job::GuestClock::instructions;
  };
  return {text_option("--policy", "P",
                      fmt::format("{}; the first is the default", fmt::join(policy::policy_names(), ", ")), run.policy),
          flag("--roi", "Measure only the regions that the guest marks", run.job.spec.roi),
          count_option("--skip", 0, "Run this many instructions functionally first", run.job.spec.skip),
          count_option("--max", 1, "Stop after measuring this many instructions", run.job.spec.max),
          {"--clock", "C", "What the guest's clocks count: instructions, or cycles (the default with several cores)",
           take_clock},
          text_option("--out", "DIR", "Where the results go; by default $TDSIM_OUT, or else tdsim-out", run.out),
          flag("--quiet", "Show no progress and no summary", run.quiet)};
}

OptionList JobOptions::for_engine() {
  job::EngineOptions& options = run.job.options;
  return {
      count_option("--interval", 1, "Instructions in an interval; by default chosen for the run", run.interval),
      count_option("--overlap", 0, "Instructions simulated in detail before an interval", run.overlap),
      count_option("--warming", 0,
                   "Instructions run logically before the overlap, and at the end of --skip or before --roi",
                   run.warming),
      {"--recovery", "R", "After a failed verification: repair (the default), or interval to redo it all",
       [&options](const std::string& name) {
         if (name != "repair" && name != "interval")
           throw Error("--recovery cannot be '{}'; give repair or interval", name);
         options.recovery = name == "repair" ? job::Recovery::repair : job::Recovery::interval;
       }},
      number_option("--save-every", "SECONDS", "How often progress is saved for --resume; by default 2", save_period_),
      {"--interpret", "", "Use the interpreter in place of the JIT",
       [&options](const std::string&) { options.engine = logical::Engine::interpreter; }}};
}

OptionList JobOptions::for_cluster() {
  cluster::Description& cluster = run.cluster;
  const auto number_between = [](const char* name, const std::string& text, double least, double most) {
    const double number = number_in(name, text);
    if (number < least || number > most)
      throw Error("{} cannot be '{}'; give a number from {} to {}", name, text, least, most);
    return number;
  };
  return {{"--ranks-per-host", "N", "The most ranks that share a host; by default the real number, or 32 if projected",
           [&cluster](const std::string& text) {
             cluster.ranks_per_host =
                 static_cast<int>(std::min<uint64_t>(count_in("--ranks-per-host", text, 1), 1 << 20));
           }},
          {"--port-gbits", "RATE", "Gbit/s of each host's network port, for projected times; by default 25",
           [&cluster, number_between](const std::string& text) {
             cluster.port.bytes_per_second = number_between("--port-gbits", text, 0.001, 10'000) * 1e9 / 8;
           }},
          {"--latency-us", "TIME", "Microseconds from one host to another, for projected times; by default 50",
           [&cluster, number_between](const std::string& text) {
             cluster.port.latency = cluster::Seconds(number_between("--latency-us", text, 0, 1'000'000) / 1e6);
           }}};
}

Option JobOptions::for_log() {
  return {"--log-level", "LEVEL", "Write each rank's log to --out: trace, debug, info, warn, error or off",
          [this](const std::string& name) {
            const auto* found = std::ranges::find(logging::level_names, name == "warning" ? "warn" : name);
            if (found == logging::level_names.end())
              throw Error("--log-level cannot be '{}'; give {}", name, fmt::join(logging::level_names, ", "));
            run.log_level = static_cast<logging::Level>(found - logging::level_names.begin());
          }};
}

machine::Loaded JobOptions::machine() const {
  plugins_.load();
  const machine::Catalog catalog = tables::catalog();
  machine::Loaded built = machine::load(machine_name_, catalog);
  for (const std::string& setting : settings_) {
    const size_t sign = setting.find('=');
    if (sign == std::string::npos) throw Error("--set cannot be '{}'; give KEY=VALUE, such as l1d.size=32KiB", setting);
    machine::set(built.machine, setting.substr(0, sign), setting.substr(sign + 1), catalog);
  }
  if (cores_ && set_keys().contains("core.count") && *cores_ != built.machine.core.count)
    built.warnings.emplace_back("core.count has no effect, since --cores overrides it");
  built.machine.core.count = cores_.value_or(built.machine.core.count);
  machine::check_consistency(built.machine);
  for (std::string& warning : plugins_.check({&built.machine, 1})) built.warnings.push_back(std::move(warning));
  return built;
}

std::set<std::string> JobOptions::set_keys() const {
  std::set<std::string> keys;
  for (const std::string& setting : settings_) keys.insert(setting.substr(0, setting.find('=')));
  return keys;
}

RunCommand JobOptions::finish(std::span<const std::string> guest) {
  if (save_period_ <= 0) throw Error("--save-every must be above 0; give it in seconds");
  run.save_period = std::chrono::duration<double>(save_period_);
  job::Job& job = run.job;
  job.spec.command.arguments.assign(guest.begin(), guest.end());
  const machine::Loaded built = machine();
  job.spec.machine = built.machine;
  run.warnings = built.warnings;
  run.machine_name =
      settings_.empty() ? machine_name_ : fmt::format("{} with {}", machine_name_, fmt::join(settings_, " "));
  run.set_keys = set_keys();
  if (job.spec.skip != 0 || job.spec.roi) job.spec.warming = run.warming.value_or(0);
  job.options.overlap = run.overlap.value_or(job.options.overlap);
  job.options.warming = run.warming.value_or(job.options.warming);
  return run;
}

}  // namespace tdsim::cli
