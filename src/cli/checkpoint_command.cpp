#include "commands.hpp"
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
  if (!is_only_copy(launch)) return own_error_status;
  RunCommand& run = command.run;
  report::Console console(run.quiet);
  prepare_job(run, console, 1);
  const report::OutputDirectory out(run.out, launch.command_line);
  const auto heading = checkpoint::Heading::of(run.job, run.setting_options, command.purpose);
  require_room(command.store, heading);
  for (const std::string& warning : run.warnings) console.warn(warning);

  run.job.surroundings = checkpoint::dress_rehearsal_of(run.job);
  report::Run made{run.job, "logical", checkpoint::make_store(run.job, command.store, heading, command.spots)};
  made.wall = Clock::now() - launch.started;
  tell(report::from_store(checkpoint::Store(command.store), made), out, console);
  return status_of(made.result, console);
}

int perform(SubstituteCommand& command, Launch& launch) {
  if (!is_only_copy(launch)) return own_error_status;
  RunCommand& run = command.run;
  report::Console console(run.quiet);
  prepare_job(run, console, launch.network.ranks_on_a_host());
  const report::OutputDirectory out(run.out, launch.command_line);
  for (const std::string& warning : run.warnings) console.warn(warning);

  const substitute::Comparison comparison =
      substitute::compare({run.job, command.store, run.region, command.variants, run.compiler,
                           run.policy_options.overlap, run.setting_options},
                          std::bind_front(&Launch::farm_out, &launch));
  tell(report::from_comparison(comparison, run.region, {run.job, "exact", {}, Clock::now() - launch.started}), out,
       console);
  return 0;
}

}  // namespace tdsim::cli
