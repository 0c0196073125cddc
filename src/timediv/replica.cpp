#include "replica.hpp"

namespace tdsim::timediv {

Replica::Replica(const approach::GuestSource& source, guest::Sharing sharing)
    : guest(source, sharing),
      emulator(guest.process(), source.params.options.engine),
      rewinder(guest.process(), emulator.interpreter()),
      main(source.params, guest.process()),
      spare(source.params, guest.process()) {}

void Replica::start_core(tables::BranchHistory history, const job::Interval& interval) {
  main.core->start(history);
  if (interval.begin != main.params.begin) main.core->fill_target_queue();
}

void Replica::restore(const core::State& state) {
  state.copy_tables_to(main.tables);
  restore_pipeline(state.pipeline);
}

/// A cut lies a few instructions past its boundary, so the interpreter takes the guest over those.
void Replica::restore_pipeline(const core::Pipeline& pipeline) {
  rewinder.mark();
  emulator.interpreter().run_until(pipeline.position);
  main.core->restore(pipeline);
}

void Replica::forget_before(InstructionCount position) {
  rewinder.forget_before(position);
  guest.forget_journal_before(rewinder.oldest_cursor());
}

}  // namespace tdsim::timediv
