#include <algorithm>

#include "commands.hpp"
#include "ignored_options.hpp"
#include "tdsim/report/output_directory.hpp"
#include "tdsim/report/predictions.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::cli {

int perform(PredictCommand& command, const Launch& launch) {
  if (!check_launch_without_mpi(launch)) return own_error_status;
  RunCommand& run = command.run;
  const std::unique_ptr<policy::Policy> policy = policy::create(run.policy);
  if (policy->mode() != machine::Mode::detailed)
    throw Error("--policy {} runs on one rank, so there is nothing to predict; leave it out", run.policy);
  if (run.policy == "approximate")
    throw Error("only --policy exact is modelled; predict that, which --policy approximate is seldom slower than");
  if (const std::optional<std::string> hidden = tables::hidden_state_in(run.job.spec.machine))
    throw Error("{}. Until then an exact run takes one rank, so there is nothing to predict", *hidden);
  if (policy->samples())
    throw Error("--policy {} takes little longer than a prediction would; run it, or predict --policy exact",
                run.policy);
  report::Console console(run.quiet);
  prepare_job(run, console);
  const report::OutputDirectory out(run.out, launch.command_line);
  warn_all(ignored_in_run(run, *policy, cluster::Hosts::modelled(std::ranges::max(command.rank_counts), run.cluster)),
           console);

  const auto make_intervals = [&run](std::optional<uint64_t> length) {
    return std::make_unique<timediv::DefaultIntervals>(length ? length : run.interval);
  };
  const predict::Forecast forecast = predict::forecast(run.job, make_intervals, command.rank_counts, run.cluster);
  if (forecast.profile.has_read_clock && run.job.spec.guest_clock() == job::GuestClock::cycles) {
    console.warn(
        "the guest reads a clock that follows cycles, and a run is not divided close to a reading; this prediction "
        "holds only if they are many millions of instructions apart");
  }
  std::vector<std::string> arguments = run.options;
  arguments.emplace_back("--");
  arguments.insert(arguments.end(), run.job.spec.command.arguments.begin(), run.job.spec.command.arguments.end());
  write_and_print(
      report::from_forecast(
          forecast, {run.job.spec, run.policy, {}, Clock::now() - launch.started, 0, run.machine_name}, arguments),
      out, console);
  return 0;
}

int perform(const PaperCommand& command, const Launch& launch) {
  const report::CommandOutput output = report::from_paper(command.parameters, command.rank_counts);
  report::Console console(true);
  warn_all(command.warnings, console);
  write_and_print(output, report::OutputDirectory(command.out, launch.command_line), console);
  return 0;
}

}  // namespace tdsim::cli
