// Renaming, admission, issue and commit.
#include "vector/unit.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace tdsim::core {

VectorUnit::VectorUnit(const machine::Machine& machine, Wiring wiring)
    : settings_(machine.vector),
      isa_(machine.instruction_set()),
      is_in_order_(machine.core.issue_order == machine::IssueOrder::in_order),
      forward_latency_(machine.core.forward_latency),
      wiring_(std::move(wiring)),
      splitter_(machine) {
  queue_of(VectorPipe::arithmetic).pipes_free_at.resize(settings_.pipes);
  queue_of(VectorPipe::load).pipes_free_at.resize(settings_.load_pipes);
  queue_of(VectorPipe::store).pipes_free_at.resize(settings_.store_pipes);
}

void VectorUnit::add(SeqNum sequence, RobEntry& entry, const VectorExecution& execution, bool is_on_wrong_path) {
  const isa::VectorEncoding& encoding = *execution.instruction.encoding;
  Instruction& instruction = instructions_.push({.sequence = sequence,
                                                 .entry = &entry,
                                                 .control = execution.control,
                                                 .active_elements = execution.active_elements,
                                                 .lanes = execution.instruction.max_length,
                                                 .first_op = ops_.next(),
                                                 .first_value = values_.next(),
                                                 .first_access = accesses_.next(),
                                                 .accesses = static_cast<uint32_t>(execution.accesses.size()),
                                                 .lowest = Address::never(),
                                                 .is_load = encoding.accesses_memory() && !encoding.is_store(),
                                                 .is_store = encoding.is_store(),
                                                 .is_on_wrong_path = is_on_wrong_path});
  for (const isa::VectorAccess& access : execution.accesses) {
    accesses_.push(access);
    instruction.lowest = std::min(instruction.lowest, access.address);
    instruction.highest_end = std::max(instruction.highest_end, access.address + access.size);
  }
  stores_ += instruction.is_store ? 1 : 0;
  values_.push({.producers = 1, .producers_left = 1});
  rename(instruction, splitter_.split(execution.instruction, execution.control, execution.accesses));
}

/// Without chaining, all the registers that an instruction writes are one value.
void VectorUnit::rename(Instruction& instruction, std::span<const VectorMicroOp> ops) {
  std::array<Number, no_name - first_temporary> temporaries{};
  // An instruction writes at most eight registers, which are consecutive.
  std::array<Number, 8> results{};
  uint32_t written = 0;
  for (const VectorMicroOp& timing : ops) {
    Operation& op = ops_.push({.timing = timing, .instruction = instructions_.next() - 1});
    for (size_t index = 0; index < op.sources.size(); ++index) {
      const VectorName source = timing.sources[index];
      if (source != no_name)
        op.sources[index] = source < first_temporary ? rename_map_[source] : temporaries[source - first_temporary];
    }
    if (timing.destination == no_name) continue;
    const bool is_register = timing.destination < first_temporary;
    Number& result = is_register ? results[settings_.chaining ? timing.destination % results.size() : 0]
                                 : temporaries[timing.destination - first_temporary];
    if (result == 0) {
      result = values_.next();
      values_.push({});
    }
    Value& value = values_[op.result = result];
    value.producers_left = ++value.producers;
    if (!is_register) continue;
    const uint32_t bit = 1U << timing.destination;
    op.takes_register = (written & bit) == 0;
    written |= bit;
    value.registers |= bit;
  }
  for (uint32_t rest = written; rest != 0; rest &= rest - 1) {
    const auto name = static_cast<size_t>(std::countr_zero(rest));
    rename_map_[name] = results[settings_.chaining ? name % results.size() : 0];
    ++instruction.registers;
  }
  instruction.ops_left = instruction.ops = static_cast<uint32_t>(ops.size());
  instruction.values = static_cast<uint32_t>(values_.next() - instruction.first_value);
}

void VectorUnit::dispatch() {
  Instruction& instruction = instructions_[dispatched_instructions_++];
  dispatched_ops_ += instruction.ops;
  instruction.may_follow_store =
      instruction.is_load &&
      (store_overlapping(instruction.sequence, instruction.lowest, instruction.highest_end) != 0 ||
       wiring_.has_scalar_store(instruction.sequence, instruction.lowest, instruction.highest_end));
}

void VectorUnit::start(SeqNum sequence, Cycle now) {
  Number number = dispatched_instructions_ - 1;
  while (instructions_[number].sequence != sequence) --number;
  const Instruction& instruction = instructions_[number];
  produce(instruction.first_value, now);
  if (instruction.ops == 0) completions_.push_back({sequence, now + 1});
}

uint64_t VectorUnit::cycle(Cycle now, uint64_t& free_ports) {
  uint64_t work = admit();
  if (lacks_mshr_ && wiring_.memory.data_cache().mshr_free_at() <= now) lacks_mshr_ = false;
  for (const VectorPipe pipe : {VectorPipe::store, VectorPipe::load, VectorPipe::arithmetic}) {
    if (now >= queue_of(pipe).earliest && (pipe != VectorPipe::load || !lacks_mshr_))
      work += issue_from(pipe, now, free_ports);
  }
  return work;
}

/// The load pipes step through an instruction's accesses themselves, so a narrow splitter does not slow them.
uint64_t VectorUnit::admit() {
  const Number first = admitted_ops_;
  const uint64_t width = std::max(settings_.split_width, settings_.load_pipes);
  const Number end = std::min(dispatched_ops_, first + std::min(width, settings_.queue - queued_));
  for (uint64_t arithmetic = 0; admitted_ops_ < end; ++admitted_ops_) {
    if (ops_[admitted_ops_].timing.pipe == VectorPipe::arithmetic && ++arithmetic > settings_.split_width) break;
    if (ops_[admitted_ops_].takes_register) {
      if (settings_.renaming && registers_in_use_ + isa::vector_register_count == settings_.registers) break;
      ++registers_in_use_;
    }
    enqueue(admitted_ops_);
  }
  return admitted_ops_ - first;
}

void VectorUnit::enqueue(Number number) {
  queue_of(ops_[number].timing.pipe).ops.push_back(number);
  ++queued_;
  find_ready_cycle(number);
}

/// If a source is not yet known, the micro-operation joins its list, and comes here again when it is.
void VectorUnit::find_ready_cycle(Number number) {
  Operation& op = ops_[number];
  op.ready = Cycle::never();
  if (op.stage == Stage::awaits_walk) return;
  Cycle ready(0);
  const auto waits_for = [&](Number source) {
    if (source < values_.oldest()) return false;
    Value& value = values_[source];
    ready = std::max(ready, value.ready);
    if (value.producers_left != 0) op.next_waiter = std::exchange(value.first_waiter, number);
    return value.producers_left != 0;
  };
  if (std::ranges::any_of(op.sources, waits_for) || waits_for(instructions_[op.instruction].first_value)) return;
  op.ready = ready;
  Cycle& earliest = queue_of(op.timing.pipe).earliest;
  earliest = std::min(earliest, ready);
}

void VectorUnit::produce(Number value_number, Cycle ready) {
  Value& value = values_[value_number];
  value.ready = std::max(value.ready, ready);
  if (--value.producers_left != 0) return;
  for (Number waiter = std::exchange(value.first_waiter, 0); waiter != 0;)
    find_ready_cycle(std::exchange(waiter, ops_[waiter].next_waiter));
}

/// `ready` is when the first beat of the result is there.
void VectorUnit::finish(Operation& op, Cycle ready, Cycle now) {
  const Cycle whole = ready + op.timing.last_beat;
  op.stage = Stage::done;
  if (op.result != 0) produce(op.result, settings_.chaining ? ready : whole);
  Instruction& instruction = instructions_[op.instruction];
  instruction.completes = std::max(instruction.completes, whole);
  if (--instruction.ops_left == 0) completions_.push_back({instruction.sequence, std::max(instruction.completes, now)});
}

bool VectorUnit::has_older_unissued(Number number) const {
  return std::ranges::any_of(queues_,
                             [number](const Queue& queue) { return !queue.ops.empty() && queue.ops.front() < number; });
}

/// The oldest that is ready goes first. In an in-order core only the oldest of its queue may go, and without renaming
/// only the oldest of all, which keeps a register from being written before it has been read. A segment's temporaries
/// need no such care.
uint64_t VectorUnit::issue_from(VectorPipe pipe, Cycle now, uint64_t& free_ports) {
  constexpr size_t first_counter = machine::Counter("vector.arithmetic_cycles").index();
  static_assert(first_counter + static_cast<size_t>(VectorPipe::store) ==
                machine::Counter("vector.store_cycles").index());
  Queue& queue = queue_of(pipe);
  queue.earliest = Cycle::never();
  uint64_t issued = 0;
  Cycle any_free_at = std::ranges::min(queue.pipes_free_at);
  for (size_t position = 0; position < queue.ops.size() && (position == 0 || !is_in_order_); ++position) {
    if (any_free_at > now) {
      queue.earliest = std::min(queue.earliest, any_free_at);
      break;
    }
    const Number number = queue.ops[position];
    Operation& op = ops_[number];
    if (!settings_.renaming && (position != 0 || !op.timing.writes_temporary()) && has_older_unissued(number)) break;
    if (op.ready > now) {
      queue.earliest = std::min(queue.earliest, op.ready);
      continue;
    }
    // The last pipe that is free takes it, which leaves the first ones for the work that only they do.
    const std::span<Cycle> able =
        std::span(queue.pipes_free_at).first(op.timing.pipes == 0 ? queue.pipes_free_at.size() : op.timing.pipes);
    const auto free = std::find_if(able.rbegin(), able.rend(), [now](Cycle free_at) { return free_at <= now; });
    if (free == able.rend()) {
      queue.earliest = std::min(queue.earliest, std::ranges::min(able));
      continue;
    }
    Attempt attempt = Attempt::issued;
    if (pipe == VectorPipe::arithmetic) {
      finish(op, now + op.timing.latency, now);
    } else {
      attempt = pipe == VectorPipe::load ? issue_load(number, now, free_ports) : issue_store(number, now);
    }
    if (attempt != Attempt::issued) {
      queue.earliest = std::min(queue.earliest, now + 1);
      if (attempt == Attempt::stops_queue) break;
      continue;
    }
    *free = now + op.timing.occupancy;
    wiring_.counters.values[first_counter + static_cast<size_t>(pipe)] += op.timing.occupancy;
    any_free_at = std::ranges::min(queue.pipes_free_at);
    queue.ops.erase(queue.ops.begin() + static_cast<ptrdiff_t>(position--));
    ++issued;
  }
  queued_ -= issued;
  if (!settings_.renaming && issued != 0) {
    for (Queue& other : queues_) {
      if (&other != &queue && !other.ops.empty()) other.earliest = std::min(other.earliest, now);
    }
  }
  return issued;
}

void VectorUnit::commit() {
  const Instruction& instruction = instructions_[instructions_.oldest()];
  machine::Counters& counters = wiring_.counters;
  ++counters["vector.instructions"];
  counters["vector.loads"] += instruction.is_load ? 1 : 0;
  counters["vector.stores"] += instruction.is_store ? 1 : 0;
  counters["vector.micro_ops"] += instruction.ops;
  counters["vector.elements"] += instruction.active_elements;
  counters["vector.lanes"] += instruction.lanes;
  registers_in_use_ -= instruction.registers;
  stores_ -= instruction.is_store ? 1 : 0;
  ops_.drop_before(written_ops_ = instruction.first_op + instruction.ops);
  values_.drop_before(instruction.first_value + instruction.values);
  accesses_.drop_before(instruction.first_access + instruction.accesses);
  instructions_.drop_before(instructions_.oldest() + 1);
}

Cycle VectorUnit::next_event() const {
  const auto earliest = [this](VectorPipe pipe) { return queues_[static_cast<size_t>(pipe)].earliest; };
  return std::min({earliest(VectorPipe::arithmetic), earliest(VectorPipe::store),
                   lacks_mshr_ ? wiring_.memory.data_cache().mshr_free_at() : earliest(VectorPipe::load)});
}

}  // namespace tdsim::core
