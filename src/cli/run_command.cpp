#include <algorithm>
#include <optional>

#include "commands.hpp"
#include "from_option.hpp"
#include "ignored_options.hpp"
#include "resume_option.hpp"
#include "stored_machine.hpp"
#include "tdsim/approach/roles.hpp"
#include "tdsim/cluster/launcher.hpp"
#include "tdsim/report/output_directory.hpp"
#include "tdsim/resume/store.hpp"
#include "tdsim/run/pipeline_trace.hpp"
#include "tdsim/run/simulate.hpp"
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

/// A new --machine replaces the stored machine entirely, so the stored --set options are dropped.
resume::CommandLine command_line_in(const checkpoint::Store& store, const RunCommand& given) {
  resume::CommandLine line{store.header().options, store.header().command.arguments};
  if (std::ranges::any_of(given.options, [](const std::string& word) { return word.starts_with("--machine"); }))
    std::erase_if(line.options, [](const std::string& word) { return word.starts_with("--set="); });
  return line;
}

std::unique_ptr<resume::Store> open_store(const RunCommand& command, report::Console& console) {
  const resume::RunRequest request{command.job, command.policy, command.options, cluster::watch_launcher()};
  const bool is_unfinished = resume::Store::is_in(command.out);
  if (!is_unfinished || !command.resumes) return resume::Store::begin(command.out, request, command.save_period);
  auto store = resume::Store::reopen(command.out, request, command.save_period);
  console.say(fmt::format("resuming after {} instructions", format_grouped(store->instructions_kept())));
  return store;
}

/// If ranks share a guest, a host has one copy, its older versions, and perhaps that of the functional pass.
uint64_t ranks_per_copy(const cluster::Hosts& hosts) {
  return static_cast<uint64_t>(std::max(1, hosts.ranks() / (2 * hosts.count() + 1)));
}

int print_summary(const report::RunRecord& record, report::Console& console) {
  const int status = status_of(record.result, console);
  if (record.result.counters["instructions"] == 0 && record.spec.skip != 0) {
    console.warn(record.spec.roi ? "the regions of interest ended within --skip, so nothing was measured"
                                 : "the guest ended within --skip, so nothing was measured");
  }
  const size_t dumps = record.result.profile.dumps.blocks().size();
  if (record.result.guest_events.has_dumped_statistics && record.result.estimate && record.result.estimate->counters) {
    console.warn(
        "the guest's m5_dump_stats have no blocks in stats.txt, since the run was sampled; --policy exact gives them");
  } else if (dumps > core::Dumps::max_count) {
    console.warn(fmt::format("only the first {} of the guest's m5_dump_stats have a block in stats.txt",
                             format_grouped(core::Dumps::max_count)));
  }
  for (const std::string& line : report::summary(record)) console.say(line);
  return status;
}

bool shares_guest(const job::Job& job, const policy::Policy& policy, const cluster::Hosts& hosts) {
  if (!policy.samples()) return approach::shares_guest(job.options, hosts);
  return policy.shares_guest() && hosts.share_memory && !tables::hidden_state_in(job.spec.machine);
}

}  // namespace

int perform(RunCommand& command, Launch& launch) {
  if (!check_launch(launch)) return own_error_status;
  if (report::Console console(command.quiet); command.resumes) find_run_to_resume(command, console);
  const bool is_unfinished = resume::Store::is_in(command.out);
  if (command.resumes && is_unfinished && command.job.spec.command.arguments.empty())
    command = with_command_line(resume::Store::command_line_in(command.out), command);
  std::optional<StartingPoint> start;
  if (!command.from.empty()) start = StartingPoint::named(command.from);
  const bool takes_stores_options = start && command.job.spec.command.arguments.empty();
  if (takes_stores_options) command = with_command_line(command_line_in(start->store, command), command);

  report::Console console(command.quiet);
  if (command.resumes && is_unfinished) {
    use_stored_machine(command, resume::Store::command_line_in(command.out).options,
                       resume::Store::machine_in(command.out), console);
  } else if (takes_stores_options) {
    use_stored_machine(command, start->store.header().options, start->store.header().machine, console);
  }
  const std::unique_ptr<policy::Policy> policy = policy::configure(command.policy, command.policy_options);
  launch.ranks.describe_cluster(command.cluster);
  prepare_job(command, console, policy->mode() == machine::Mode::detailed ? &launch.network : nullptr);
  if (!command.memory_limit && shares_guest(command.job, *policy, launch.ranks.hosts()))
    command.job.spec.command.memory_limit *= ranks_per_copy(launch.ranks.hosts());
  // The ranks of a killed job may hold the lock on --out for a moment, so --resume waits for it.
  const report::OutputDirectory out(command.out, launch.command_line, std::chrono::seconds(command.resumes ? 5 : 0));
  launch.open_logs(command.log_level, command.out, command.resumes);
  use_stored_revision(command, *policy, command.resumes && is_unfinished, console);
  if (start) start->apply_to(command, command.resumes && (is_unfinished || out.finished({command.job.spec})), console);
  if (!command.region.empty())
    command.job = substitute::with_region(command.job, command.region, command.patch, command.compiler);
  if (command.resumes && !is_unfinished) {
    if (const std::optional<int> status = status_if_finished(command, out, console)) return *status;
  }
  // A resumed run has already written its pipeline trace, and may have changed the guest's files since.
  if (!command.konata.empty() && !(command.resumes && is_unfinished)) {
    const report::KonataRange range = command.konata_range;
    write_text_files(
        {{command.konata, report::konata_text(run::trace_pipeline(command.job, range.begin, range.end), range)}});
  }
  const std::unique_ptr<resume::Store> store = open_store(command, console);
  command.job = store->connect(std::move(command.job));
  command.job.monitor.interruption = &launch.interruption;
  const InputList inputs(command.job.host_environment);
  warn_all(ignored_in_run(command, *policy, launch.ranks.hosts()), console);

  try {
    report::RunRecord record{command.job.spec, command.policy, run::simulate(command.job, *policy, launch.ranks)};
    record.wall = Clock::now() - launch.started;
    record.saves = store->saves();
    record.mixes_models = store->mixes_models();
    record.machine_name = command.machine_name;
    record.inputs = inputs.all();
    out.write(record);
    store->discard();
    return print_summary(record, console);
  } catch (const job::Interrupted&) {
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
