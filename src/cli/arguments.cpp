#include "arguments.hpp"

#include <CLI/CLI.hpp>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <sstream>
#include <vector>

#include "tdsim/machine/settings.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::cli {
namespace {

constexpr const char* examples = R"(Examples:
  tdsim run ./static-program
  mpirun -np 16 tdsim run --sysroot ROOT -- ROOT/usr/bin/xz -9 -c input > input.xz
  tdsim run --skip 1G --max 100M --set l1d.size=48KiB --set l1d.ways=12 -- ./program 42
  tdsim run --machine modern --cores 8 ./openmp-program
  tdsim predict --ranks 2,16,64 -- ./program 42
  mpirun -np 64 tdsim run --resume -- ./program 42
  tdsim machine > mine.toml && tdsim run --machine mine.toml ./program

A COUNT is 10000000, 10_000_000, 10M, 1.5G or 1e7. A SIZE is 32KiB, 32k or 32768.
The exit status is the guest's, 128 + N if signal N killed it, 75 if SIGUSR1 stopped the run,
and 125 for tdsim's own errors.)";

/// Far beyond any real run, and small enough that sums of counts cannot overflow.
constexpr uint64_t largest_count = 1'000'000'000'000'000;
constexpr uint64_t most_predicted_ranks = 65'536;
constexpr size_t most_rank_counts = 100;

std::string suggestion(const std::string& word, const std::vector<std::string>& candidates, std::string_view help) {
  const std::optional<std::string> nearest = nearest_word(word, candidates);
  return nearest ? fmt::format("did you mean {}?", *nearest) : fmt::format("see `{}`", help);
}

std::vector<int> parse_rank_counts(const std::string& list) {
  std::vector<int> counts;
  std::istringstream words(list + ",");
  for (std::string word; std::getline(words >> std::ws, word, ',');) {
    const std::optional<uint64_t> count = parse_count(word);
    if (!count || *count == 0 || *count > most_predicted_ranks || counts.size() == most_rank_counts) {
      throw Error("--ranks cannot be '{}'; give up to {} whole numbers from 1 to {}, such as 2,16,64", list,
                  most_rank_counts, most_predicted_ranks);
    }
    counts.push_back(static_cast<int>(*count));
  }
  return counts;
}

class Parser {
 public:
  Parser() {
    app_.set_version_flag("--version", "tdsim " TDSIM_VERSION);
    app_.footer(examples);
    app_.get_formatter()->column_width(28);
    run_app_ = app_.add_subcommand("run", "Simulate a RISC-V Linux program");
    predict_app_ = app_.add_subcommand("predict", "Say how long a run would take on a cluster");
    machine_app_ = app_.add_subcommand("machine", "Print a machine as commented TOML");
    machine_app_->footer("");
    declare_machine(*machine_app_);
    declare_prediction(*predict_app_);
    for (CLI::App* app : {run_app_, predict_app_}) {
      // Only for the help: the parser never sees the guest's command.
      app->add_option("PROGRAM")->description("The guest and its arguments, after an optional --")->expected(1, -1);
      declare_machine(*app);
      declare_guest(*app);
      declare_measurement(*app);
      declare_method(*app);
    }
    run_app_->add_flag("--resume", run_.resumes, "Go on with the unfinished run in --out");
  }

  Command parse(std::span<const std::string> arguments) {
    if (arguments.empty()) throw Error("no command given; see `tdsim --help`");
    const size_t own = count_own_arguments(arguments);
    try {
      app_.parse(std::vector<std::string>(arguments.rend() - static_cast<ptrdiff_t>(own), arguments.rend()));
    } catch (const CLI::CallForHelp&) {
      return PrintCommand{app_.help()};
    } catch (const CLI::CallForVersion& version) {
      return PrintCommand{fmt::format("{}\n", version.what())};
    } catch (const CLI::ParseError& error) {
      throw Error("{}; see `tdsim {} --help`", error.what(), arguments[0]);
    }

    std::span<const std::string> rest = arguments.subspan(own);
    if (!rest.empty() && rest.front() == "--") rest = rest.subspan(1);
    if (run_app_->parsed()) return finish_run(rest);
    if (predict_app_->parsed()) return finish_prediction(rest);
    if (!rest.empty()) throw Error("`tdsim machine` takes no '{}'; name a machine with --machine", rest.front());
    const machine::Loaded built = build_machine();
    return PrintCommand{machine::to_toml(built.machine, tables::catalog()), built.warnings};
  }

 private:
  /// Adds an option with one value, which may be given again.
  template <class Use>
  static void add(CLI::App& app, const std::string& name, const std::string& value, const std::string& help, Use use) {
    app.add_option(name)->description(help)->type_name(value)->take_all()->each(use);
  }

  template <class Target>
  static void add_count(CLI::App& app, const std::string& name, uint64_t least, const std::string& help,
                        Target& target) {
    add(app, name, "COUNT", help, [name, least, &target](const std::string& text) {
      const std::optional<uint64_t> count = parse_count(text);
      if (!count || *count < least || *count > largest_count) {
        throw Error("{} cannot be '{}'; give a whole number from {} to 1e15, such as 10M", name, text, least);
      }
      target = *count;
    });
  }

  template <class Target>
  static void add_size(CLI::App& app, const std::string& name, uint64_t least, uint64_t most, const std::string& help,
                       Target& target) {
    add(app, name, "SIZE", help, [=, &target](const std::string& text) {
      const std::optional<uint64_t> size = parse_size(text);
      if (!size || *size < least || *size > most)
        throw Error("{} cannot be '{}'; give a size from {} to {}", name, text, format_size(least), format_size(most));
      target = *size;
    });
  }

  static void add_number(CLI::App& app, const std::string& name, const std::string& value, const std::string& help,
                         double& target) {
    add(app, name, value, help, [name, &target](const std::string& text) {
      const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), target);
      if (error != std::errc() || end != text.data() + text.size() || !(std::abs(target) <= 1e15))
        throw Error("{} cannot be '{}'; give a number up to 1e15, such as 0.5", name, text);
    });
  }

  void declare_machine(CLI::App& app) {
    add(app, "--machine", "M", "classic (the default), modern, little, a TOML file or a SimpleScalar file",
        [this](const std::string& name) { machine_name_ = name; });
    add(app, "--set", "KEY=VALUE", "Change one setting; `tdsim machine` lists them",
        [this](const std::string& setting) { settings_.push_back(setting); });
    add(app, "--cores", "N", "Simulated cores; by default 1", [this](const std::string& text) {
      const std::optional<uint64_t> count = parse_count(text);
      if (!count || *count == 0 || *count > machine::most_cores)
        throw Error("--cores cannot be '{}'; give a whole number from 1 to {}", text, machine::most_cores);
      cores_ = count;
    });
  }

  void declare_guest(CLI::App& app) {
    add(app, "--sysroot", "DIR", "Where the guest's libraries are",
        [this](const std::string& path) { run_.job.surroundings.sysroot = path; });
    add(app, "--stdin", "FILE", "The guest's input, in place of tdsim's own",
        [this](const std::string& path) { run_.input = path; });
    add(app, "--env", "K=V", "Add to the guest's environment, which is otherwise empty",
        [this](const std::string& entry) {
          const size_t sign = entry.find('=');
          if (sign == 0 || sign == std::string::npos) throw Error("--env cannot be '{}'; give NAME=VALUE", entry);
          std::vector<std::string>& environment = run_.job.command.environment;
          std::erase_if(environment,
                        [&](const std::string& earlier) { return earlier.starts_with(entry.substr(0, sign + 1)); });
          environment.push_back(entry);
        });
    add_size(app, "--stack", 64 << 10, uint64_t{64} << 30, "The guest's stack; by default 8MiB",
             run_.job.command.stack_size);
    add_size(app, "--memory", 1 << 20, uint64_t{256} << 30,
             "The most that the guest may touch; by default its share of the host's", run_.memory_limit);
  }

  void declare_measurement(CLI::App& app) {
    add(app, "--policy", "P", fmt::format("{}; the first is the default", fmt::join(policy::policy_names(), ", ")),
        [this](const std::string& name) { run_.policy = name; });
    app.add_flag("--roi", run_.job.roi, "Measure only the regions that the guest marks");
    add_count(app, "--skip", 0, "Run this many instructions functionally first", skip_);
    add_count(app, "--max", 1, "Stop after measuring this many instructions", max_);
    add(app, "--out", "DIR", "Where results.json and stats.txt go; by default tdsim-out",
        [this](const std::string& path) { run_.out = path; });
    app.add_flag("--quiet", run_.quiet, "Show no progress and no summary");
  }

  /// None of these changes a result.
  void declare_method(CLI::App& app) {
    timediv::Method& method = run_.job.method;
    add_count(app, "--interval", 1, "Instructions in an interval; by default chosen as the run goes",
              run_.policy_options.interval);
    add_count(app, "--overlap", 0, "Instructions simulated in detail before an interval", method.overlap);
    add_count(app, "--warming", 0, "Instructions run logically before the overlap", method.warming);
    add(app, "--recovery", "R", "After a failed check: repair (the default), or interval to redo it all",
        [&method](const std::string& name) {
          if (name != "repair" && name != "interval")
            throw Error("--recovery cannot be '{}'; give repair or interval", name);
          method.recovery = name == "repair" ? timediv::Recovery::repair : timediv::Recovery::interval;
        });
    add_number(app, "--save-every", "SECONDS", "How often progress is saved for --resume; by default 2", save_period_);
    app.add_flag_callback(
        "--interpret", [&method] { method.engine = logical::Engine::interpreter; }, "Do without the JIT");
  }

  void declare_prediction(CLI::App& app) {
    add(app, "--ranks", "N,...", "The numbers of ranks to predict for; by default 2, 4 and so on to 1024",
        [this](const std::string& list) { rank_counts_ = parse_rank_counts(list); });
    add_number(app, "--sequential-time", "S", "For the paper's model, in place of a program: seconds on one node",
               paper_.sequential_seconds);
    add_number(app, "--ratio", "R", "How many times faster its logical gear is than its detailed one", paper_.ratio);
    add_number(app, "--verify-time", "S", "Seconds to verify an interval", paper_.verify_seconds);
    add_count(app, "--intervals", 1, "Intervals in the run", paper_.intervals);
    add_count(app, "--failures", 0, "Those that fail; by default 0", paper_.failures);
    add_number(app, "--overlap-fraction", "A", "The overlap's share of an interval; by default 0",
               paper_.overlap_fraction);
  }

  /// Finds where the guest's command begins, so that its options are never taken for tdsim's.
  size_t count_own_arguments(std::span<const std::string> arguments) {
    const std::string& name = arguments[0];
    if (name == "-h" || name == "--help" || name == "--version") return 1;
    const std::vector<std::string> commands{"run", "predict", "machine"};
    if (std::ranges::count(commands, name) == 0)
      throw Error("there is no command '{}'; {}", name, suggestion(name, commands, "tdsim --help"));
    const CLI::App& app = *app_.get_subcommand(name);
    size_t count = 1;
    while (count < arguments.size() && arguments[count].starts_with('-') && arguments[count] != "--") {
      const size_t first = count++;
      const std::string& word = arguments[first];
      const std::string key = word.substr(0, word.find('='));
      const CLI::Option& option = find_option(app, key);
      if (option.get_expected() != 0 && key == word) {
        if (count == arguments.size() || arguments[count].starts_with("--"))
          throw Error("{0} needs a value; give {0} {1}", word, option.get_type_name());
        ++count;
      }
      if (key != "--resume" && key != "--out" && key != "--ranks")
        run_.options.insert(run_.options.end(), &arguments[first], &arguments[count - 1] + 1);
    }
    return count;
  }

  static const CLI::Option& find_option(const CLI::App& app, const std::string& name) {
    if (const CLI::Option* option = app.get_option_no_throw(name)) return *option;
    std::vector<std::string> names;
    for (const CLI::Option* option : app.get_options()) names.push_back(option->get_name());
    throw Error("there is no option {}; {}", name,
                suggestion(name, names, fmt::format("tdsim {} --help", app.get_name())));
  }

  machine::Loaded build_machine() const {
    const machine::Catalog catalog = tables::catalog();
    machine::Loaded built = machine::load(machine_name_, catalog);
    for (const std::string& setting : settings_) {
      const size_t sign = setting.find('=');
      if (sign == std::string::npos)
        throw Error("--set cannot be '{}'; give KEY=VALUE, such as l1d.size=32KiB", setting);
      machine::set(built.machine, setting.substr(0, sign), setting.substr(sign + 1), catalog);
    }
    built.machine.core.count = cores_.value_or(built.machine.core.count);
    machine::check_consistency(built.machine);
    return built;
  }

  RunCommand finish_run(std::span<const std::string> command) {
    if (command.empty() && !run_.resumes) {
      throw Error("no program given; use `tdsim {} [OPTIONS] [--] PROGRAM [ARG...]`",
                  app_.get_subcommands().front()->get_name());
    }
    if (save_period_ <= 0) throw Error("--save-every must be above 0; give it in seconds");
    run_.save_period = std::chrono::duration<double>(save_period_);
    run_.job.command.arguments.assign(command.begin(), command.end());
    const machine::Loaded built = build_machine();
    run_.job.machine = built.machine;
    run_.warnings = built.warnings;
    run_.job.begin = InstructionCount(skip_);
    if (max_) run_.job.limit = run_.job.begin + *max_;
    return run_;
  }

  Command finish_prediction(std::span<const std::string> command) {
    constexpr std::array required{"--sequential-time", "--ratio", "--verify-time", "--intervals", "--ranks"};
    const auto is_given = [this](const char* name) { return predict_app_->count(name) != 0; };
    if (std::none_of(required.begin(), required.end() - 1, is_given) && !is_given("--failures") &&
        !is_given("--overlap-fraction"))
      return PredictCommand{finish_run(command), rank_counts_};
    if (!command.empty())
      throw Error("the paper's model takes no program; give either its parameters or '{}'", command.front());
    if (const auto* missing = std::ranges::find_if_not(required, is_given); missing != required.end())
      throw Error("the paper's model needs {} too; see `tdsim predict --help`", *missing);
    return PaperCommand{paper_, rank_counts_, run_.out};
  }

  CLI::App app_{
      "tdsim: a cycle-level RISC-V simulator that spreads one run over MPI ranks, with the sequential result.\n",
      "tdsim"};
  CLI::App* run_app_;
  CLI::App* predict_app_;
  CLI::App* machine_app_;

  RunCommand run_;
  std::string machine_name_ = "classic";
  std::vector<std::string> settings_;
  std::optional<uint64_t> cores_;
  uint64_t skip_ = 0;
  std::optional<uint64_t> max_;
  double save_period_ = run_.save_period.count();
  std::vector<int> rank_counts_{2, 4, 8, 16, 32, 64, 128, 256, 512, 1024};
  predict::PaperParameters paper_;
};

}  // namespace

Command parse_arguments(std::span<const std::string> arguments) { return Parser().parse(arguments); }

}  // namespace tdsim::cli
