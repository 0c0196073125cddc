#include "tdsim/trace/recording.hpp"

#include <bit>

#include "tdsim/core/core.hpp"
#include "tdsim/logical/emulator.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::trace {
namespace {

/// Runs a guest, and writes a record for each fetch, load and store on the correct path.
class Recorder {
 public:
  Recorder(const job::Job& job, guest::Process& process, Writer& writer)
      : job_(job), process_(process), writer_(writer) {}

  machine::Counters run_functionally() {
    logical::Interpreter interpreter(process_);
    const InstructionCount begin = process_.position();
    while (interpreter.has_work_before(job_.spec.limit())) {
      for (const logical::Step& step : interpreter.run_block(interpreter.instructions_until(job_.spec.limit()))) {
        if (step.was_fetched()) batch_.add(Kind::fetch, step.pc);
        if (step.accessed_memory()) batch_.add(kind_of(step.instruction), step.outcome.address);
        add_lines(step.instruction, step.vector_accesses());
      }
      if (batch_.is_full()) flush();
    }
    machine::Counters counters;
    counters["instructions"] = process_.position() - begin;
    return counters;
  }

  machine::Counters run_in_detail() {
    tables::Tables tables(job_.spec.machine);
    const auto take = [this](const core::Lifetime& life) {
      if (!life.has_committed) return;
      batch_.add(Kind::fetch, life.pc);
      if (isa::accesses_memory(life.instruction.kind)) batch_.add(kind_of(life.instruction), life.address);
      add_lines(life.instruction, life.vector_accesses);
      batch_.times.resize(batch_.size(), life.left);
      if (batch_.is_full()) flush();
    };
    const auto core =
        core::make_core(job_.spec.machine, process_, tables, {.limit = job_.spec.limit(), .on_trace = take});
    core->start(0);
    return core->run_until(job_.spec.limit(), false);
  }

  void flush() {
    if (batch_.size() != 0) writer_.write(batch_);
    job_.monitor.on_progress({process_.position() - job_.spec.begin()});
  }

 private:
  /// A record has no size, so a vector load or store gets one for each of the L1D's lines that it touches.
  void add_lines(const isa::Instruction& instruction, std::span<const isa::VectorAccess> accesses) {
    isa::for_each_line(accesses, static_cast<unsigned>(std::countr_zero(job_.spec.machine.l1d.line)),
                       [&](Address address) { batch_.add(kind_of(instruction), address); });
  }

  static Kind kind_of(const isa::Instruction& instruction) {
    if (isa::is_vector(instruction)) return isa::vector_encoding_of(instruction).is_store() ? Kind::store : Kind::load;
    return instruction.kind == isa::Kind::load ? Kind::load : Kind::store;
  }

  const job::Job& job_;
  guest::Process& process_;
  Writer& writer_;
  Batch batch_;
};

}  // namespace

job::Result record(const job::Job& job, Times times, Writer& writer) {
  const bool is_timed = times == Times::included;
  if (is_timed && job.spec.machine.core.count > 1) throw Error("--times are those of one core; leave out --cores");
  const std::unique_ptr<guest::Host> host = job.make_host(job.host_environment);
  guest::Process process(job.spec.command_on_machine(), *host);
  logical::Emulator(process, job.options.engine).run_functional(job.spec.begin());
  if (process.has_ended()) throw Error("the guest ended within --skip, so there is no trace; give a smaller one");
  Recorder recorder(job, process, writer);
  const machine::Counters counters = is_timed ? recorder.run_in_detail() : recorder.run_functionally();
  recorder.flush();
  return {.mode = is_timed ? machine::Mode::detailed : machine::Mode::functional,
          .counters = counters,
          .exit_status = process.exit_status(),
          .guest_events = process.guest_events()};
}

}  // namespace tdsim::trace
