#include "commands.hpp"
#include "idle_options.hpp"
#include "tdsim/checkpoint/rehearsal.hpp"
#include "tdsim/report/checkpoints.hpp"
#include "tdsim/report/output_directory.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::cli {
namespace {

/// The same command makes a store again, as after a crash. No other may take its place.
void require_room(const std::filesystem::path& directory, const checkpoint::Heading& wanted) {
  if (!checkpoint::Store::is_in(directory)) return;
  const checkpoint::Heading stored = checkpoint::Store(directory).heading();
  if (stored.command.arguments == wanted.command.arguments && stored.purpose == wanted.purpose) return;
  throw Error("'{}' already holds checkpoints of {} {}; remove it, or give another --store", directory.string(),
              stored.command.arguments.front(), stored.purpose);
}

}  // namespace

int perform(CheckpointCommand& command, const Launch& launch) {
  if (!is_only_worker(launch)) return own_error_status;
  RunCommand& run = command.run;
  report::Console console(run.quiet);
  prepare_job(run, console);
  const report::OutputDirectory out(run.out, launch.command_line);
  const auto heading = checkpoint::Heading::of(run.job, run.setting_options, command.purpose);
  require_room(command.store, heading);
  warn_of(idle_in_job(run, machine::Detail::detailed), console);  // `--from` times the stored machine.

  run.job.surroundings = checkpoint::dress_rehearsal_of(run.job);
  report::Run made{run.job, "logical", checkpoint::make_store(run.job, command.store, heading, command.spots)};
  made.wall = Clock::now() - launch.started;
  made.machine_name = run.machine_name;
  tell(report::from_store(checkpoint::Store(command.store), made), out, console);
  return status_of(made.result, console);
}

int perform(SubstituteCommand& command, Launch& launch) {
  if (!is_only_copy(launch)) return own_error_status;
  RunCommand& run = command.run;
  report::Console console(run.quiet);
  prepare_job(run, console, &launch.network);
  const report::OutputDirectory out(run.out, launch.command_line);
  warn_of(idle_in_job(run, machine::Detail::detailed), console);

  const substitute::Comparison comparison =
      substitute::compare({run.job, command.store, run.region, command.variants, run.compiler,
                           run.policy_options.overlap, run.setting_options},
                          std::bind_front(&Launch::farm_out, &launch));
  tell(report::from_comparison(comparison, run.region,
                               {run.job, "exact", {}, Clock::now() - launch.started, 0, run.machine_name}),
       out, console);
  return 0;
}

}  // namespace tdsim::cli
