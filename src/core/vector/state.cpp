// Squashing, saving and restoring the vector unit. The queues and the lists of waiters follow from the rest, so each of
// these builds them again.
#include <algorithm>
#include <bit>

#include "archive.hpp"
#include "vector/unit.hpp"

namespace tdsim::core {

void VectorUnit::rebuild_queues() {
  for (Queue& queue : queues_) {
    queue.ops.clear();
    queue.earliest = Cycle::never();
  }
  pending_.clear();
  queued_ = registers_in_use_ = 0;
  for (Number value = values_.oldest(); value < values_.next(); ++value) values_[value].first_waiter = 0;
  for (Number number = ops_.oldest(); number < admitted_ops_; ++number) {
    const Operation& op = ops_[number];
    registers_in_use_ += op.takes_register ? 1 : 0;
    if (op.stage == Stage::awaits_walk || op.stage == Stage::awaits_data) pending_.push_back(number);
    if (op.stage < Stage::awaits_data) enqueue(number);
  }
}

void VectorUnit::squash(SeqNum first) {
  const Number before = dispatched_instructions_;
  while (dispatched_instructions_ > instructions_.oldest() &&
         instructions_[dispatched_instructions_ - 1].sequence >= first) {
    Instruction& instruction = instructions_[--dispatched_instructions_];
    instruction.ops_left = instruction.ops;
    instruction.completes = Cycle(0);
    dispatched_ops_ = instruction.first_op;
    for (uint32_t index = 0; index < instruction.ops; ++index)
      ops_[instruction.first_op + index].stage = Stage::unissued;
    for (uint32_t index = 0; index < instruction.values; ++index) {
      Value& value = values_[instruction.first_value + index];
      value.producers_left = value.producers;
      value.ready = Cycle(0);
    }
  }
  if (dispatched_instructions_ == before) return;
  admitted_ops_ = std::min(admitted_ops_, dispatched_ops_);
  std::erase_if(completions_, [first](const Completion& completion) { return completion.sequence >= first; });
  rebuild_queues();
}

void VectorUnit::drop_undispatched() {
  if (dispatched_instructions_ == instructions_.next()) return;
  for (Number number = dispatched_instructions_; number < instructions_.next(); ++number)
    stores_ -= instructions_[number].is_store ? 1U : 0U;
  const Instruction& first = instructions_[dispatched_instructions_];
  ops_.drop_from(first.first_op);
  values_.drop_from(first.first_value);
  accesses_.drop_from(first.first_access);
  instructions_.drop_from(dispatched_instructions_);
  rename_map_ = {};
  for (Number value = values_.oldest(); value < values_.next(); ++value) {
    for (uint32_t rest = values_[value].registers; rest != 0; rest &= rest - 1)
      rename_map_.at(static_cast<size_t>(std::countr_zero(rest))) = value;
  }
}

void VectorUnit::reset() {
  squash(0);
  drop_undispatched();
  written_ops_ = ops_.oldest();
  lacks_mshr_ = false;
  for (Queue& queue : queues_) std::ranges::fill(queue.pipes_free_at, Cycle(0));
}

/// An instruction is saved as it executed, and is split again when it is restored.
template <class Archive>
void VectorUnit::transfer(Archive& archive, SeqNum rob_head) {
  uint64_t count = instructions_.next() - instructions_.oldest();
  archive.value(count);
  std::vector<isa::VectorAccess> accesses;
  for (Number number = instructions_.oldest(); number < instructions_.oldest() + count; ++number) {
    const Instruction saved = Archive::restores ? Instruction() : instructions_[number];
    // Of the control registers, only these affect the timing.
    std::array<uint16_t, 6> fields{static_cast<uint16_t>(saved.sequence - rob_head),
                                   saved.control.type.bits,
                                   saved.control.length,
                                   saved.control.start,
                                   static_cast<uint16_t>(saved.active_elements),
                                   static_cast<uint16_t>(saved.accesses)};
    archive.value(fields);
    const auto [distance, type, length, first_element, active, access_count] = fields;
    accesses.resize(access_count);
    for (size_t index = 0; index < accesses.size(); ++index)
      archive.value(Archive::restores ? accesses[index] : accesses_[saved.first_access + index]);
    if constexpr (Archive::restores) {
      RobEntry& entry = wiring_.entry_of(rob_head + distance);
      const isa::VectorControl control{{type}, length, first_element};
      add(rob_head + distance, entry,
          {isa::VectorInstruction::resolve(entry.instruction, control.type, isa_).value(), control, active, accesses},
          false);
    }
  }

  transfer_distance(archive, dispatched_instructions_, instructions_.next());
  for (Number* end : {&dispatched_ops_, &admitted_ops_, &written_ops_}) transfer_distance(archive, *end, ops_.next());
  for (Number number = instructions_.oldest(); number < dispatched_instructions_; ++number) {
    Instruction& instruction = instructions_[number];
    archive.value(instruction.ops_left);
    if (instruction.ops_left != 0) archive.time(instruction.completes);
    for (Number each = instruction.first_value; each < instruction.first_value + instruction.values; ++each) {
      archive.value(values_[each].producers_left);
      archive.time(values_[each].ready);
    }
  }
  for (Number number = ops_.oldest(); number < admitted_ops_; ++number) archive.value(ops_[number].stage);
  archive.value(lacks_mshr_);
  for (Queue& queue : queues_) {
    // The order of pipes that are alike must not make two states differ.
    const uint64_t special = &queue == &queue_of(VectorPipe::arithmetic)
                                 ? std::ranges::max(settings_.timings, {}, &machine::VectorTiming::pipes).pipes
                                 : 0;
    std::ranges::sort(std::span(queue.pipes_free_at).subspan(std::min(special, queue.pipes_free_at.size())),
                      std::less());
    for (Cycle& free_at : queue.pipes_free_at) archive.time(free_at);
  }
  if constexpr (Archive::restores) rebuild_queues();
}

template void VectorUnit::transfer(Saver&, SeqNum);
template void VectorUnit::transfer(Restorer&, SeqNum);

}  // namespace tdsim::core
