#include <algorithm>
#include <optional>

#include "commands.hpp"
#include "from_option.hpp"
#include "idle_options.hpp"
#include "resume_option.hpp"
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
  auto whole = std::get<RunCommand>(parse_arguments(arguments));
  for (const std::string& warning : given.warnings) {
    if (std::ranges::count(whole.warnings, warning) == 0) whole.warnings.push_back(warning);
  }
  return whole;
}

/// Another machine is given whole.
resume::CommandLine command_line_in(const checkpoint::Store& store, const RunCommand& given) {
  resume::CommandLine line{store.heading().options, store.heading().command.arguments};
  if (std::ranges::any_of(given.options, [](const std::string& word) { return word.starts_with("--machine"); }))
    std::erase_if(line.options, [](const std::string& word) { return word.starts_with("--set="); });
  return line;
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
  const size_t dumps = run.result.chronicle.dumps.blocks().size();
  if (run.result.conduct.has_dumped_statistics && run.result.estimate && run.result.estimate->counters) {
    console.warn(
        "the guest's m5_dump_stats have no blocks in stats.txt, since the run was sampled; --policy exact gives them");
  } else if (dumps > timediv::Dumps::most) {
    console.warn(fmt::format("only the first {} of the guest's m5_dump_stats have a block in stats.txt",
                             format_grouped(timediv::Dumps::most)));
  }
  for (const std::string& line : report::summary(run)) console.say(line);
  return status;
}

}  // namespace

int perform(RunCommand& command, Launch& launch) {
  if (!is_only_copy(launch)) return own_error_status;
  if (report::Console console(command.quiet); command.resumes) find_run_to_resume(command, console);
  const bool is_unfinished = resume::Store::is_in(command.out);
  if (command.resumes && is_unfinished && command.job.command.arguments.empty())
    command = with_command_line(resume::Store::command_line_in(command.out), command);
  std::optional<StartingPoint> start;
  if (!command.from.empty()) start = StartingPoint::named(command.from);
  if (start && command.job.command.arguments.empty())
    command = with_command_line(command_line_in(start->store, command), command);

  report::Console console(command.quiet);
  const std::unique_ptr<timediv::Policy> policy = policy::make_policy(command.policy, command.policy_options);
  prepare_job(command, console, policy->detail() == machine::Detail::detailed ? &launch.network : nullptr);
  // The ranks of a job that was killed may take a moment to notice.
  const report::OutputDirectory out(command.out, launch.command_line, std::chrono::seconds(command.resumes ? 5 : 0));
  follow_stored_revision(command, command.resumes && is_unfinished, console);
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
  const InputList inputs(command.job.surroundings);
  warn_of(idle_in_run(command, *policy, launch.network.size()), console);

  try {
    report::Run run{command.job, command.policy, launch.lead(command.job, *policy)};
    run.wall = Clock::now() - launch.started;
    run.saves = store->saves();
    run.machine_name = command.machine_name;
    run.inputs = inputs.all();
    out.write(run);
    store->discard();
    return conclude(run, console);
  } catch (const timediv::Interrupted&) {
    store->save();
    console.warn(fmt::format("stopped after {} instructions; to go on, give the same command with --resume",
                             format_grouped(store->instructions_kept())));
    return resumable_status;
  } catch (const Error&) {
    store->note_error();
    throw;
  }
}

}  // namespace tdsim::cli
