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
  return {text_option("--machine", "M", "classic (the default), modern, little, a TOML file or a SimpleScalar file",
                      machine_name_),
          Option{"--set", "KEY=VALUE", "Change one setting; `tdsim machine` lists them",
                 [this](const std::string& setting) { settings_.push_back(setting); }}
              .accumulating(),
          {"--cores", "N", "Simulated cores; by default 1", [this](const std::string& text) {
             cores_ = parse_count(text);
             if (!cores_ || *cores_ == 0 || *cores_ > machine::most_cores)
               throw Error("--cores cannot be '{}'; give a whole number from 1 to {}", text, machine::most_cores);
           }}};
}

OptionList JobOptions::for_guest() {
  const auto add_to_environment = [&environment = run.job.command.environment](const std::string& entry) {
    const size_t sign = entry.find('=');
    if (sign == 0 || sign == std::string::npos) throw Error("--env cannot be '{}'; give NAME=VALUE", entry);
    std::erase_if(environment,
                  [&](const std::string& earlier) { return earlier.starts_with(entry.substr(0, sign + 1)); });
    environment.push_back(entry);
  };
  return {text_option("--sysroot", "DIR", "Where the guest's libraries are", run.job.surroundings.sysroot),
          text_option("--stdin", "FILE", "The guest's input, in place of tdsim's own", run.input),
          Option{"--env", "K=V", "Add to the guest's environment, which is otherwise empty", add_to_environment}
              .accumulating(),
          size_option("--stack", 64 << 10, uint64_t{64} << 30, "The guest's stack; by default 8MiB",
                      run.job.command.stack_size),
          size_option("--memory", 1 << 20, uint64_t{256} << 30,
                      "The most that the guest may touch; by default its share of the host's", run.memory_limit),
          flag("--stop-at-m5-exit", "End the run at the guest's first m5_exit, as gem5 does",
               run.job.command.stops_at_m5_exit)};
}

OptionList JobOptions::for_measurement() {
  const auto take_clock = [&clock = run.job.clock](const std::string& name) {
    if (name != "instructions" && name != "cycles")
      throw Error("--clock cannot be '{}'; give instructions or cycles", name);
    clock = name == "cycles" ? timediv::GuestClock::cycles : timediv::GuestClock::instructions;
  };
  return {text_option("--policy", "P",
                      fmt::format("{}; the first is the default", fmt::join(policy::policy_names(), ", ")), run.policy),
          flag("--roi", "Measure only the regions that the guest marks", run.job.roi),
          count_option("--skip", 0, "Run this many instructions functionally first", skip_),
          count_option("--max", 1, "Stop after measuring this many instructions", max_),
          {"--clock", "C", "What the guest's clocks count: instructions, or cycles (the default with several cores)",
           take_clock},
          text_option("--out", "DIR", "Where the results go; by default $TDSIM_OUT, or else tdsim-out", run.out),
          flag("--quiet", "Show no progress and no summary", run.quiet)};
}

OptionList JobOptions::for_method() {
  timediv::Method& method = run.job.method;
  policy::Options& options = run.policy_options;
  return {
      count_option("--interval", 1, "Instructions in an interval; by default chosen for the run", options.interval),
      count_option("--overlap", 0, "Instructions simulated in detail before an interval", options.overlap),
      count_option("--warming", 0,
                   "Instructions run logically before the overlap, and at the end of --skip or before --roi",
                   options.warming),
      {"--recovery", "R", "After a failed check: repair (the default), or interval to redo it all",
       [&method](const std::string& name) {
         if (name != "repair" && name != "interval")
           throw Error("--recovery cannot be '{}'; give repair or interval", name);
         method.recovery = name == "repair" ? timediv::Recovery::repair : timediv::Recovery::interval;
       }},
      number_option("--save-every", "SECONDS", "How often progress is saved for --resume; by default 2", save_period_),
      {"--interpret", "", "Do without the JIT",
       [&method](const std::string&) { method.engine = logical::Engine::interpreter; }}};
}

OptionList JobOptions::for_sampling() {
  policy::Options& options = run.policy_options;
  policy::Options::Tasks& tasks = options.tasks;
  const std::vector<std::string> all{"periodic", "simpoint", "loop", "task"};
  const auto take_period = [&tasks](const std::string& text) {
    const std::optional<uint64_t> period = text == "lazy" ? policy::Options::Tasks::lazy : parse_count(text);
    if (period.value_or(0) == 0) throw Error("--task-period cannot be '{}'; give a whole number from 1, or lazy", text);
    tasks.period = period;
  };
  return {
      {"--error", "E", "Half of the 95% interval that is wanted, such as 2%",
       [&options](const std::string& text) { options.error = share_in("--error", text, "cycles"); }, all},
      count_option("--seed", 0, "For the choice of what to sample; by default 1", options.seed).only_for(all),
      text_option("--profile", "FILE", "Reuse this profile, or else write it; FILE.bb is SimPoint's", options.profile)
          .only_for({"simpoint", "loop", "task"}),
      text_option("--simpoints", "FILE", "Simulate the points of a .simpoints file, and the .weights beside it",
                  options.simpoints)
          .only_for({"simpoint"}),
      Option{"--loop", "PLACE", "An iteration starts each time PLACE is reached; may be given again",
             [&options](const std::string& place) { options.loops.push_back(place); }}
          .accumulating()
          .only_for({"loop"}),
      text_option("--costs", "FILE", "A CSV of each iteration's cost in a native run", options.costs)
          .only_for({"loop"}),
      count_option("--task-warm-up", 0, "W: instances for each thread before the first samples; by default 2",
                   tasks.warm_up)
          .only_for({"task"}),
      count_option("--task-history", 1, "H: samples kept of each cluster; by default 32 or more", tasks.history)
          .only_for({"task"}),
      count_option("--task-cut-off", 1, "Instances for each thread without a rare type, to end sampling; by default 5",
                   tasks.cut_off)
          .only_for({"task"}),
      {"--task-period",
       "P",
       "Fast instances for each thread between samples, or lazy; by default it adapts",
       take_period,
       {"task"}}};
}

machine::Loaded JobOptions::machine() const {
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
  timediv::Job& job = run.job;
  job.command.arguments.assign(guest.begin(), guest.end());
  const machine::Loaded built = machine();
  job.machine = built.machine;
  run.warnings = built.warnings;
  run.machine_name =
      settings_.empty() ? machine_name_ : fmt::format("{} with {}", machine_name_, fmt::join(settings_, " "));
  run.set_keys = set_keys();
  job.begin = InstructionCount(skip_);
  if (skip_ != 0 || job.roi) job.warming_before = run.policy_options.warming.value_or(0);
  if (max_) job.limit = job.begin + *max_;
  job.method.overlap = run.policy_options.overlap.value_or(job.method.overlap);
  job.method.warming = run.policy_options.warming.value_or(job.method.warming);
  return run;
}

}  // namespace tdsim::cli
