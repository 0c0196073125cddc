#include "commands.hpp"
#include "tdsim/report/output_directory.hpp"
#include "tdsim/report/predictions.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::cli {

int perform(PredictCommand& command, const Launch& launch) {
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
  prepare_job(run, console, 1);
  const report::OutputDirectory out(run.out, launch.command_line);
  for (const std::string& warning : run.warnings) console.warn(warning);

  const predict::Forecast forecast = predict::forecast(run.job, make_policy, command.rank_counts);
  std::vector<std::string> arguments = run.options;
  arguments.emplace_back("--");
  arguments.insert(arguments.end(), run.job.command.arguments.begin(), run.job.command.arguments.end());
  tell(report::from_forecast(forecast, {run.job, run.policy, {}, Clock::now() - launch.started}, arguments), out,
       console);
  return 0;
}

int perform(const PaperCommand& command, const Launch& launch) {
  const report::Told told = report::from_paper(command.parameters, command.rank_counts);
  report::Console console(true);
  tell(told, report::OutputDirectory(command.out, launch.command_line), console);
  return 0;
}

}  // namespace tdsim::cli
