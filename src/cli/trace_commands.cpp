#include "commands.hpp"
#include "idle_options.hpp"

namespace tdsim::cli {

int perform(RecordCommand& command, const Launch& launch) {
  if (!is_only_worker(launch)) return own_error_status;
  RunCommand& run = command.run;
  report::Console console(run.quiet);
  prepare_job(run, console);
  const report::OutputDirectory out(run.out, launch.command_line);
  trace::Writer writer(command.to, command.format);
  const bool is_timed = command.times == trace::Times::included;
  warn_of(idle_in_job(run, is_timed ? machine::Detail::detailed : machine::Detail::functional), console);
  const InputList inputs(run.job.surroundings);
  report::Run made{run.job, is_timed ? "exact" : "functional", trace::record(run.job, command.times, writer)};
  const trace::Written written = writer.finish();
  made.wall = Clock::now() - launch.started;
  made.inputs = inputs.all();
  tell(report::from_recording(written, made), out, console);
  return status_of(made.result, console);
}

int perform(const ConvertCommand& command, const Launch& launch) {
  if (!is_only_worker(launch)) return own_error_status;
  report::Console(command.quiet).say(report::describe(trace::convert(command.trace, command.to, command.format)));
  return 0;
}

int perform(const SelectCommand& command, const Launch& launch) {
  if (!is_only_worker(launch)) return own_error_status;
  report::Console console(command.quiet);
  const report::OutputDirectory out(command.out, launch.command_line);
  const trace::Selected selected = trace::select(command.trace, command.to, command.options);
  tell(report::from_selection(selected, Clock::now() - launch.started), out, console);
  return 0;
}

int perform(const EvaluateCommand& command, Launch& launch) {
  if (!is_only_copy(launch)) return own_error_status;
  report::Console console(command.quiet);
  const report::OutputDirectory out(command.out, launch.command_line);
  warn_of(command.warnings, console);
  std::vector<machine::Machine> machines(command.configurations.size());
  std::ranges::transform(command.configurations, machines.begin(), &report::Configuration::machine);
  const trace::Evaluation evaluation = trace::evaluate(command.trace, machines, command.manner, launch.network.size(),
                                                       std::bind_front(&Launch::farm_out, &launch));
  warn_of(evaluation.warnings, console);
  tell(report::from_evaluation(command.trace, evaluation, command.configurations, Clock::now() - launch.started), out,
       console);
  return 0;
}

}  // namespace tdsim::cli
