#include "tdsim/trace/recording.hpp"

#include "tdsim/core/core.hpp"
#include "tdsim/logical/fast_gears.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::trace {
namespace {

class Recorder {
 public:
  Recorder(const timediv::Job& job, guest::Process& process, Writer& writer)
      : job_(job), process_(process), writer_(writer) {}

  machine::Counters run_functionally() {
    logical::Interpreter interpreter(process_);
    const InstructionCount begin = process_.position();
    while (interpreter.has_work_before(job_.limit)) {
      for (const logical::Step& step : interpreter.run_block(interpreter.room_before(job_.limit))) {
        if (step.was_fetched()) batch_.add(Kind::fetch, step.pc);
        if (step.accessed_memory()) batch_.add(kind_of(step.instruction), step.outcome.address);
      }
      if (batch_.is_full()) flush();
    }
    machine::Counters counters;
    counters["instructions"] = process_.position() - begin;
    return counters;
  }

  machine::Counters run_in_detail() {
    tables::Tables tables(job_.machine);
    const auto take = [this](const core::Lifetime& life) {
      if (!life.has_committed) return;
      batch_.add(Kind::fetch, life.pc);
      if (isa::accesses_memory(life.instruction.kind)) batch_.add(kind_of(life.instruction), life.address);
      batch_.times.resize(batch_.size(), life.left);
      if (batch_.is_full()) flush();
    };
    const auto core = core::make_core(job_.machine, process_, tables, {.limit = job_.limit, .take_lifetime = take});
    core->start(0);
    return core->run_until(job_.limit, false);
  }

  void flush() {
    if (batch_.size() != 0) writer_.write(batch_);
    job_.on_progress({process_.position() - job_.begin});
  }

 private:
  static Kind kind_of(const isa::Instruction& instruction) {
    return instruction.kind == isa::Kind::load ? Kind::load : Kind::store;
  }

  const timediv::Job& job_;
  guest::Process& process_;
  Writer& writer_;
  Batch batch_;
};

}  // namespace

timediv::Result record(const timediv::Job& job, Times times, Writer& writer) {
  const bool is_timed = times == Times::included;
  if (is_timed && job.machine.core.count > 1) throw Error("--times are those of one core; leave out --cores");
  guest::Command command = job.command;
  command.cpus = static_cast<guest::Cpu>(job.machine.core.count);
  const std::unique_ptr<guest::Host> host = job.make_host(job.surroundings);
  guest::Process process(command, *host);
  logical::FastGears(process, job.method.engine).run_functional(job.begin);
  if (process.has_ended()) throw Error("the guest ended within --skip, so there is no trace; give a smaller one");
  Recorder recorder(job, process, writer);
  const machine::Counters counters = is_timed ? recorder.run_in_detail() : recorder.run_functionally();
  recorder.flush();
  return {.detail = is_timed ? machine::Detail::detailed : machine::Detail::functional,
          .counters = counters,
          .ending = process.ending(),
          .conduct = process.conduct()};
}

}  // namespace tdsim::trace
