#include <algorithm>

#include "commands.hpp"
#include "idle_options.hpp"
#include "tdsim/report/output_directory.hpp"
#include "tdsim/report/predictions.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::cli {

int perform(PredictCommand& command, const Launch& launch) {
  if (!is_only_worker(launch)) return own_error_status;
  RunCommand& run = command.run;
  const auto make_policy = [&](std::optional<uint64_t> interval = {}) {
    policy::Options options = run.policy_options;
    if (interval) options.interval = interval;
    return policy::make_policy(run.policy, options);
  };
  if (make_policy()->detail() != machine::Detail::detailed)
    throw Error("--policy {} runs on one rank, so there is nothing to predict; leave it out", run.policy);
  if (make_policy()->samples())
    throw Error("--policy {} takes little longer than a prediction would; run it, or predict --policy exact",
                run.policy);
  report::Console console(run.quiet);
  prepare_job(run, console);
  const report::OutputDirectory out(run.out, launch.command_line);
  warn_of(idle_in_run(run, *make_policy(), std::ranges::max(command.rank_counts)), console);

  const predict::Forecast forecast = predict::forecast(run.job, make_policy, command.rank_counts);
  if (forecast.profile.has_read_clock && run.job.guest_clock() == timediv::GuestClock::cycles) {
    console.warn(
        "the guest reads a clock that follows cycles, and a run is not divided close to a reading; this prediction "
        "holds only if they are many millions of instructions apart");
  }
  std::vector<std::string> arguments = run.options;
  arguments.emplace_back("--");
  arguments.insert(arguments.end(), run.job.command.arguments.begin(), run.job.command.arguments.end());
  tell(report::from_forecast(forecast, {run.job, run.policy, {}, Clock::now() - launch.started, 0, run.machine_name},
                             arguments),
       out, console);
  return 0;
}

int perform(const PaperCommand& command, const Launch& launch) {
  const report::Told told = report::from_paper(command.parameters, command.rank_counts);
  report::Console console(true);
  warn_of(command.warnings, console);
  tell(told, report::OutputDirectory(command.out, launch.command_line), console);
  return 0;
}

}  // namespace tdsim::cli
