#include "arguments.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <sstream>

#include "checkpoint_options.hpp"
#include "ignored_options.hpp"
#include "job_options.hpp"
#include "manual.hpp"
#include "option_parser.hpp"
#include "policy_options.hpp"
#include "tdsim/report/comparison.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/quantities.hpp"
#include "trace_options.hpp"

namespace tdsim::cli {
namespace {

constexpr const char* examples = R"(Examples:
  tdsim run ./static-program
  mpirun -np 16 tdsim run --sysroot ROOT -- ROOT/usr/bin/xz -9 -c input > input.xz
  tdsim run --skip 1G --max 100M --set l1d.size=48KiB --set l1d.ways=12 -- ./program 42
  tdsim run --machine modern --cores 8 ./openmp-program
  tdsim run --policy periodic --error 1% -- ./program 42
  tdsim predict --ranks 2,16,64 -- ./program 42
  mpirun -np 64 tdsim run --resume -- ./program 42
  tdsim checkpoint --store saved --every 1G -- ./program 42 && tdsim run --from saved:3 --max 100M
  tdsim substitute --store saved --region blur --variant unrolled.s tiled.c -- ./program 42
  tdsim trace record --to all.trace -- ./program 42 && tdsim trace select --to few.selection all.trace
  tdsim trace run --set l1d.size=8k,16k,32k --set l1d.ways=1,4 few.selection
  tdsim report --out compared before after
  tdsim machine > mine.toml && tdsim run --machine mine.toml ./program

A COUNT is 10000000, 10_000_000, 10M, 1.5G or 1e7. A SIZE is 32KiB, 32k or 32768.
A PLACE is a function's name or an address, as in main, main+0x1c or 0x10a4c.
A REGION is a function's name or PLACE..PLACE.
The exit status is the guest's, 128 + N if signal N killed it, 75 if SIGUSR1 stopped the run,
and 125 for tdsim's own errors.)";

std::vector<int> parse_rank_counts(const std::string& list) {
  constexpr uint64_t max_ranks = 65'536;
  constexpr size_t max_counts = 100;
  std::vector<int> counts;
  std::istringstream words(list + ",");
  for (std::string word; std::getline(words >> std::ws, word, ',');) {
    const std::optional<uint64_t> count = parse_count(word);
    if (!count || *count == 0 || *count > max_ranks || counts.size() == max_counts) {
      throw Error("--ranks cannot be '{}'; give up to {} whole numbers from 1 to {}, such as 2,16,64", list, max_counts,
                  max_ranks);
    }
    counts.push_back(static_cast<int>(*count));
  }
  return counts;
}

/// Holds the table of commands, and the variables that their options write to.
class Parser {
 public:
  Command parse(std::span<const std::string> arguments) {
    const OptionList of_job =
        policies_.shared_with(joined({settings_, job_.for_measurement(), job_.for_engine(), job_.for_cluster()}));
    const OptionList of_run = policies_.shared_with(
        joined({{job_.for_log(), flag("--resume", "Continue the unfinished run in --out", job_.run.resumes)},
                checkpoints_.for_run(),
                for_konata()}));
    const std::string guest = "The guest and its arguments, after an optional --";
    const std::string trace = "In tdsim's format, din, lackey's or ChampSim's, plain or compressed; - is stdin";
    const OptionList of_output = picked(of_job, {"--out", "--quiet"});
    const std::vector<CommandSyntax> commands{
        {"run", "Simulate a RISC-V Linux program", joined({of_job, of_run, policies_.list()}), "PROGRAM", guest},
        {"checkpoint", "Store checkpoints of a program, for `run --from`",
         joined({checkpoints_.for_checkpoint(), settings_,
                 picked(of_job, {"--skip", "--max", "--out", "--quiet", "--interpret"})}),
         "PROGRAM", guest},
        {"substitute", "Compare variants of one region of a program",
         joined({checkpoints_.for_substitute(),
                 settings_,
                 picked(of_job, {"--overlap", "--out", "--quiet", "--interpret"}),
                 {job_.for_log()}}),
         "PROGRAM", guest},
        {"trace record", "Record a program's fetches, loads and stores",
         joined(
             {traces_.for_record(), settings_, picked(of_job, {"--skip", "--max", "--out", "--quiet", "--interpret"})}),
         "PROGRAM", guest},
        {"trace select", "Select a small, representative part of a trace", joined({traces_.for_select(), of_output}),
         "TRACE", trace},
        {"trace run", "Drive caches and TLBs with a trace or a selection",
         joined({traces_.for_run(), of_output, {job_.for_log()}}), "TRACE", trace},
        {"trace convert", "Copy a trace into another format",
         joined({traces_.for_convert(), picked(of_job, {"--quiet"})}), "TRACE", trace},
        {"report", "Compare the results of runs", of_output, "DIR", "The --out of each run"},
        {"predict", "Predict the time and speed-up of a run on a cluster", joined({for_prediction(), of_job}),
         "PROGRAM", guest},
        {"machine", "Print a machine as commented TOML", job_.for_machine()}};

    if (arguments.size() == 1 && arguments[0] == "--man-page") return PrintCommand{man_page(commands, examples)};
    if (arguments.size() == 1 && arguments[0] == "--bash-completion") return PrintCommand{bash_completion(commands)};
    const Parsed parsed = cli::parse(commands, examples, arguments);
    repetitions = repetitions_in(parsed);
    for (const Parsed::Given& one : parsed.given) job_.run.given.insert(one.option->name);
    return parsed.command == nullptr ? PrintCommand{parsed.text} : finish(parsed.command->name, parsed);
  }

  std::vector<std::string> repetitions;

 private:
  Command finish(const std::string& name, const Parsed& parsed) {
    if (name == "run") return finish_run(parsed);
    if (name == "checkpoint") return checkpoints_.finish_checkpoint(finish_run(parsed));
    if (name == "substitute") return checkpoints_.finish_substitute(finish_run(parsed));
    if (name == "trace record") return traces_.finish_record(finish_run(parsed));
    if (name == "trace select") return traces_.finish_select(parsed.operands, job_.run);
    if (name == "trace run") return traces_.finish_run(parsed.operands, job_.run);
    if (name == "trace convert") return traces_.finish_convert(parsed.operands, job_.run);
    if (name == "report") return finish_report(parsed);
    if (name == "predict") return finish_prediction(parsed);
    if (!parsed.operands.empty())
      throw Error("`tdsim machine` takes no '{}'; name a machine with --machine", parsed.operands.front());
    machine::Loaded built = job_.machine();
    std::ranges::move(ignored_settings_in(built.machine, job_.set_keys(), machine::Mode::detailed),
                      std::back_inserter(built.warnings));
    return PrintCommand{machine::to_toml_with_sources(built.machine, tables::catalog(), job_.machine_name()) +
                            plugin_comments(built.machine),
                        built.warnings};
  }

  ReportCommand finish_report(const Parsed& parsed) const {
    if (parsed.operands.empty() || parsed.operands.size() > report::max_compared)
      throw Error("`tdsim report` takes from 1 to {} directories; give the --out of each run", report::max_compared);
    return {parsed.operands, job_.run.out, job_.run.quiet};
  }

  OptionList for_konata() {
    const auto take_range = [&range = job_.run.konata_range](const std::string& text) {
      const size_t sign = text.find("..");
      const std::optional<uint64_t> begin = parse_count(text.substr(0, sign));
      const std::optional<uint64_t> end = sign == std::string::npos ? std::nullopt : parse_count(text.substr(sign + 2));
      if (!begin || !end || *end <= *begin || *end - *begin > report::max_konata_range)
        throw Error("--konata-range cannot be '{}'; give COUNT..COUNT of up to 1M instructions, such as 5M..5.01M",
                    text);
      range = {*begin, *end};
    };
    return {
        text_option("--konata", "FILE", "Also write a pipeline trace for the viewer Konata", job_.run.konata),
        {"--konata-range", "A..B", "The instructions to trace, counted after --skip; by default 0..10k", take_range}};
  }

  OptionList for_prediction() {
    return {
        {"--ranks", "N,...", "The numbers of ranks to predict for; by default 2, 4 and so on to 1024",
         [this](const std::string& list) { rank_counts_ = parse_rank_counts(list); }},
        number_option("--sequential-time", "S", "For the paper's model, in place of a program: seconds on one node",
                      paper_.sequential_seconds),
        number_option("--ratio", "R", "The speed of logical simulation over that of detailed simulation", paper_.ratio),
        number_option("--verify-time", "S", "Seconds to verify an interval", paper_.verify_seconds),
        count_option("--intervals", 1, "Intervals in the run", paper_.intervals),
        count_option("--failures", 0, "Intervals that fail verification; by default 0", paper_.failures),
        number_option("--overlap-fraction", "A", "The overlap's share of an interval; by default 0",
                      paper_.overlap_fraction)};
  }

  RunCommand finish_run(const Parsed& parsed) {
    if (parsed.operands.empty() && !job_.run.resumes && job_.run.from.empty())
      throw Error("no program given; use `tdsim {} [OPTIONS] [--] PROGRAM [ARG...]`", parsed.command->name);
    RunCommand run = job_.finish(parsed.operands);
    const bool has_policy = !parsed.operands.empty() && std::ranges::count(policy::policy_names(), run.policy) != 0;
    for (const auto& [option, words] : parsed.given) {
      if (has_policy && parsed.command->name == "run") policies_.require_use(option->name, run.policy);
      if (option->name != "--resume" && option->name != "--out" && option->name != "--ranks" &&
          option->name != "--log-level")
        run.options.insert(run.options.end(), words.begin(), words.end());
      if (std::ranges::count(settings_, option->name, &Option::name) != 0)
        run.setting_options.push_back(fmt::format("{}", fmt::join(words, "=")));
    }
    if (!run.patch.empty() && run.region.empty() && !parsed.operands.empty())
      throw Error("--patch needs to know what it replaces; give --region too");
    if (parsed.has("--konata-range") && run.konata.empty())
      throw Error("--konata-range needs a file; give --konata too");
    return run;
  }

  Command finish_prediction(const Parsed& parsed) {
    constexpr std::array required{"--sequential-time", "--ratio", "--verify-time", "--intervals", "--ranks"};
    const auto is_given = [&parsed](const char* name) { return parsed.has(name); };
    if (std::none_of(required.begin(), required.end() - 1, is_given) && !is_given("--failures") &&
        !is_given("--overlap-fraction"))
      return PredictCommand{finish_run(parsed), rank_counts_};
    if (!parsed.operands.empty())
      throw Error("the paper's model takes no program; give either its parameters or '{}'", parsed.operands.front());
    if (const auto* missing = std::ranges::find_if_not(required, is_given); missing != required.end())
      throw Error("the paper's model needs {} too; see `tdsim predict --help`", *missing);
    std::vector<std::string> warnings;
    for (const std::string& name : job_.run.given) {
      if (name != "--out" && name != "--quiet" && std::ranges::count(for_prediction(), name, &Option::name) == 0)
        warnings.push_back(name + " has no effect, since the paper's model simulates nothing");
    }
    return PaperCommand{paper_, rank_counts_, job_.run.out, warnings};
  }

  JobOptions job_;
  CheckpointOptions checkpoints_{job_.run};
  PolicyOptions policies_{job_.run.policy_options};
  TraceOptions traces_;
  OptionList settings_ = joined({job_.for_machine(), job_.for_guest()});
  std::vector<int> rank_counts_{2, 4, 8, 16, 32, 64, 128, 256, 512, 1024};
  predict::PaperParameters paper_;
};

}  // namespace

bool uses_ranks(std::span<const std::string> arguments) {
  const auto has = [&](size_t index, const char* word) { return index < arguments.size() && arguments[index] == word; };
  return has(0, "run") || has(0, "substitute") || (has(0, "trace") && has(1, "run"));
}

Command parse_arguments(std::span<const std::string> arguments, std::vector<std::string>* repetitions) {
  Parser parser;
  Command command = parser.parse(arguments);
  if (repetitions != nullptr) *repetitions = parser.repetitions;
  return command;
}

}  // namespace tdsim::cli
