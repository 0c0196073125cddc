#include "tdsim/guest/snapshot.hpp"

#include <algorithm>
#include <cstring>

#include "linux/kernel_archive.hpp"
#include "linux/restore.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/plain_archive.hpp"

namespace tdsim::guest {
namespace {

struct ProcessState {
  isa::Hart hart;
  Kernel kernel;
  Program program;
  std::vector<Region> regions;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& hart& kernel& program& regions;
  }
};

/// Besides a ProcessState, what a snapshot leaves out because it starts another run.
struct RunningState {
  ProcessState state;
  std::vector<std::pair<int32_t, uint64_t>> instructions_since_reading;
  std::optional<int> exit_status;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    Kernel& kernel = state.kernel;
    archive& state& kernel.revision& kernel.stops_at_m5_exit& kernel.cursor.offset& kernel.cycle_time.next_reading;
    archive& state.hart.traps_clock_reads& instructions_since_reading& exit_status;
  }
};

/// The number by which `Service::restore` asks for the serialized ProcessState.
constexpr int64_t state_part = -1;
/// One MiB, the same bound as `transfer_size` puts on other requests.
constexpr size_t max_pages_per_answer = 256;

/// A guest that has used vectors has their length in its registers and its memory.
void require_vector_length(const isa::Context& context, const isa::Isa& isa) {
  const uint64_t used = context.vector.register_bits();
  if (used == 0 || used == isa.vector_length) return;
  throw Error(
      "the guest has used vectors of {0} bits before this checkpoint, and this machine has vector.length={1}; "
      "set vector.length={0}, or make the checkpoints again with this machine",
      used, isa.vector_length);
}

}  // namespace

std::string Process::serialize_state() const {
  ProcessState state{harts_[0], *kernel_, *kernel_->program, memory_.regions().all()};
  state.kernel.guest_events = guest_events();
  return to_bytes(state, current_layout);
}

Process::SharedState Process::share_state() {
  const std::map<int32_t, uint64_t>& since_reading = kernel_->cycle_time.instructions_since_reading;
  RunningState running{{harts_[0], exit_status() ? Kernel() : *kernel_, *kernel_->program, memory_.regions().all()},
                       {since_reading.begin(), since_reading.end()},
                       exit_status() ? std::optional(exit_status()->status) : std::nullopt};
  return {to_bytes(running, current_layout), memory_.keep_version(), cursor().offset};
}

void Process::jump_to(const SharedState& state, const VersionReader& reader) {
  auto [process, since_reading, status] = from_bytes<RunningState>(state.bytes, current_layout);
  Kernel& kernel = process.kernel;
  kernel.program = std::make_shared<Program>(std::move(process.program));
  kernel.cycle_time.instructions_since_reading = {since_reading.begin(), since_reading.end()};
  if (status) kernel.exit_status = {*status};
  kernel.threads.summarise();
  memory_.show(reader, state.memory, std::move(process.regions));
  awaits_reading_ = false;
  process.hart.isa = hart().isa;
  restore({process.hart, std::make_shared<Kernel>(std::move(kernel))});
}

Snapshot Snapshot::of(Process& process) {
  Snapshot snapshot{process.serialize_state(), process.memory().written_pages()};
  snapshot.contents.resize(snapshot.pages.size() * page_size);
  const std::span<std::byte> bytes = std::as_writable_bytes(std::span(snapshot.contents));
  for (size_t index = 0; index < snapshot.pages.size(); ++index)
    process.memory().copy_page(snapshot.pages[index], bytes.subspan(index * page_size).first<page_size>());
  return snapshot;
}

void Snapshot::migrate_from(unsigned version) {
  if (version < current_layout) state = to_bytes(from_bytes<ProcessState>(state, version), current_layout);
}

/// The request's number is an index into `pages`. The answer holds consecutive pages from there, and its result is
/// their address. An empty answer marks the end.
Answer Snapshot::answer(const Request& request) const {
  if (request.numbers[0] == state_part) return Answer::with_text(state);
  const auto first = static_cast<size_t>(request.numbers[0]);
  if (first >= pages.size()) return {};
  size_t count = 1;
  while (count < max_pages_per_answer && first + count < pages.size() &&
         pages[first + count] == pages[first] + count * page_size)
    ++count;
  Answer run = Answer::with_text(std::string_view(contents).substr(first * page_size, count * page_size));
  run.result = static_cast<int64_t>(pages[first].value());
  return run;
}

void restore_program(const System& system, const Command& command) {
  system.memory.set_max_resident(command.memory_limit);
  auto state = from_bytes<ProcessState>(system.ask({Service::restore, {state_part}}).text(), current_layout);
  state.hart.isa = command.isa;
  require_vector_length(state.hart, command.isa);
  for (const Thread& thread : state.kernel.threads.all()) require_vector_length(thread.context, command.isa);
  for (const Region& region : state.regions) system.memory.map(region);
  for (int64_t next = 0;;) {
    const Answer run = system.ask({Service::restore, {next}});
    if (run.data.empty()) break;
    system.memory.overwrite(Address(static_cast<uint64_t>(run.result)), run.data);
    next += static_cast<int64_t>(run.data.size() / page_size);
  }
  state.kernel.cursor = system.kernel.cursor;
  state.kernel.program = std::make_shared<Program>(std::move(state.program));
  system.kernel = std::move(state.kernel);
  system.hart = state.hart;
}

}  // namespace tdsim::guest
