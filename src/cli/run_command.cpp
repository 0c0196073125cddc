#include <algorithm>
#include <optional>

#include "commands.hpp"
#include "from_option.hpp"
#include "tdsim/cluster/launcher.hpp"
#include "tdsim/report/output_directory.hpp"
#include "tdsim/resume/store.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::cli {
namespace {

/// The stored options come first, so that those given now override them.
RunCommand with_command_line(const resume::CommandLine& stored, const RunCommand& given) {
  std::vector<std::string> arguments{"run"};
  if (given.resumes) arguments.emplace_back("--resume");
  for (const auto& part : {stored.options, given.options, {"--out", given.out.string(), "--"}, stored.guest})
    arguments.insert(arguments.end(), part.begin(), part.end());
  return std::get<RunCommand>(parse_arguments(arguments));
}

/// Another machine is given whole.
resume::CommandLine command_line_in(const checkpoint::Store& store, const RunCommand& given) {
  resume::CommandLine line{store.heading().options, store.heading().command.arguments};
  if (std::ranges::any_of(given.options, [](const std::string& word) { return word.starts_with("--machine"); }))
    std::erase_if(line.options, [](const std::string& word) { return word.starts_with("--set="); });
  return line;
}

/// A job that is run again after its end must not repeat its effects.
std::optional<int> status_if_finished(const RunCommand& command, const report::OutputDirectory& out,
                                      report::Console& console) {
  const bool has_program = !command.job.command.arguments.empty();
  const std::optional<report::Finished> finished = out.finished({command.job, command.policy});
  if (!finished && !has_program)
    throw Error("there is no run to resume in '{}'; check --out, or give the program", command.out.string());
  if (!finished) {
    console.warn(fmt::format("there is no run to resume in '{}', so this one starts afresh", command.out.string()));
    return std::nullopt;
  }
  if (has_program && !finished->is_same_run) {
    throw Error(
        "cannot resume: '{}' holds the results of another command or machine; leave out --resume to start afresh",
        command.out.string());
  }
  console.warn(
      fmt::format("the run in '{}' has already finished, so its results and the guest's files stay as they are",
                  command.out.string()));
  return finished->status;
}

std::unique_ptr<resume::Store> open_store(const RunCommand& command, report::Console& console) {
  const resume::Request request{command.job, command.policy, command.options, cluster::watch_launcher()};
  const bool is_unfinished = resume::Store::is_in(command.out);
  if (!is_unfinished || !command.resumes) return resume::Store::begin(command.out, request, command.save_period);
  auto store = resume::Store::reopen(command.out, request, command.save_period);
  console.say(fmt::format("resuming after {} instructions", format_grouped(store->instructions_kept())));
  return store;
}

int conclude(const report::Run& run, report::Console& console) {
  const int status = status_of(run.result, console);
  if (run.result.counters["instructions"] == 0 && run.job.skipped() != 0) {
    console.warn(run.job.roi ? "the regions of interest ended within --skip, so nothing was measured"
                             : "the guest ended within --skip, so nothing was measured");
  }
  for (const std::string& line : report::summary(run)) console.say(line);
  return status;
}

}  // namespace

int perform(RunCommand& command, Launch& launch) {
  if (!is_only_copy(launch)) return own_error_status;
  const bool is_unfinished = resume::Store::is_in(command.out);
  if (command.resumes && is_unfinished && command.job.command.arguments.empty())
    command = with_command_line(resume::Store::command_line_in(command.out), command);
  std::optional<StartingPoint> start;
  if (!command.from.empty()) start = StartingPoint::named(command.from);
  if (start && command.job.command.arguments.empty())
    command = with_command_line(command_line_in(start->store, command), command);

  report::Console console(command.quiet);
  const std::unique_ptr<timediv::Policy> policy = policy::make_policy(command.policy, command.policy_options);
  prepare_job(command, console, policy->detail() == machine::Detail::detailed ? launch.network.ranks_on_a_host() : 1);
  // The ranks of a job that was killed may take a moment to notice.
  const report::OutputDirectory out(command.out, launch.command_line, std::chrono::seconds(command.resumes ? 5 : 0));
  if (start) start->apply_to(command, command.resumes && (is_unfinished || out.finished({command.job})), console);
  if (!command.region.empty())
    substitute::attend_to_region(command.job, command.region, command.patch, command.compiler);
  if (command.resumes && !is_unfinished) {
    if (const std::optional<int> status = status_if_finished(command, out, console)) return *status;
  }
  // A run that is resumed has written it, and may have changed the guest's files.
  if (!command.konata.empty() && !(command.resumes && is_unfinished))
    write_text_files({{command.konata, report::konata_trace(command.job, command.konata_range)}});
  const std::unique_ptr<resume::Store> store = open_store(command, console);
  store->equip(command.job);
  command.job.interruption = &launch.interruption;
  for (const std::string& warning : command.warnings) console.warn(warning);

  try {
    report::Run run{command.job, command.policy, launch.lead(command.job, *policy)};
    run.wall = Clock::now() - launch.started;
    run.saves = store->saves();
    out.write(run);
    store->discard();
    return conclude(run, console);
  } catch (const timediv::Interrupted&) {
    store->save();
    console.warn(fmt::format("stopped after {} instructions; to go on, give the same command with --resume",
                             format_grouped(store->instructions_kept())));
    return resumable_status;
  }
}

}  // namespace tdsim::cli
