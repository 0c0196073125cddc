#include "figures.hpp"

#include "tdsim/tables/plugins.hpp"

namespace tdsim::report {

std::vector<NamedCounter> component_counters(const RunRecord& run, const machine::Counters& counters) {
  std::vector<NamedCounter> named;
  for (size_t index = 0; index < machine::counter_list.size(); ++index) {
    const machine::CounterInfo& info = machine::counter_list[index];
    if (info.mode <= run.result.mode && has(run.spec.machine, info.part) &&
        info.name.find('.') != std::string_view::npos)
      named.push_back({std::string(info.name), std::string(info.description), counters.values[index]});
  }
  if (run.result.mode == machine::Mode::functional) return named;
  for (const tables::PluginUse& use : tables::plugins_of_all_cores(run.spec.machine)) {
    for (size_t index = use.first_counter; const tables::Plugin::Counter& own : use.plugin->counters)
      named.push_back({use.prefix + own.name, own.description, counters.values[index++]});
  }
  return named;
}

std::vector<NamedCounter> cpi_stack(const RunRecord& run, std::optional<size_t> core) {
  const machine::Counters& counters = counters_of(run, core);
  std::vector<NamedCounter> stack{{"base", "Committing at full width", counters["instructions"]}};
  for (size_t index = machine::Counter("front_end").index(); index <= machine::Counter("idle").index(); ++index) {
    const machine::CounterInfo& info = machine::counter_list[index];
    if (has(run.spec.machine, info.part))
      stack.push_back({std::string(info.name), std::string(info.description), counters.values[index]});
  }

  // The counters are in commit slots. Rounding their running sum to cycles keeps the total exact.
  const machine::Machine& machine = run.spec.machine;
  const uint64_t width = core ? machine.of_core(*core).core.commit_width : machine.total_commit_width();
  uint64_t slots = width / 2;
  for (NamedCounter& part : stack) {
    const uint64_t before = slots / width;
    slots += part.value;
    part.value = slots / width - before;
  }
  return stack;
}

}  // namespace tdsim::report
