#include "guest_source.hpp"

#include <algorithm>

namespace tdsim::core {

isa::Outcome GuestSource::execute_out_of_line(const RobEntry& entry) { return execute(entry); }

isa::Outcome GuestSource::execute_vector(const RobEntry& entry, VectorExecution& execution) {
  isa::Hart& hart = *hart_;
  const std::optional<isa::VectorInstruction>& instruction =
      resolved_.find(entry.pc, entry.instruction, hart.vector.type, hart.isa);
  if (!instruction) return {.next_pc = entry.fallthrough_pc(), .trap = isa::Trap::illegal_instruction};
  isa::VectorBus& bus = is_on_wrong_path() ? wrong_path_bus_ : vector_bus_;
  execution = {*instruction, hart.vector, isa::active_elements(*instruction, hart.vector)};
  isa::Outcome outcome = isa::execute_vector(*instruction, hart, bus);
  outcome.next_pc = entry.fallthrough_pc();
  if (outcome.trap != isa::Trap::none) return outcome;
  execution.accesses = bus.accesses;
  hart.pc = outcome.next_pc;
  ++hart.executed;
  return outcome;
}

void GuestSource::WrongPathBus::read(Address address, std::span<std::byte> bytes) {
  MemoryVectorBus::read(address, bytes);
  for (const WrongPathStore& store : stores_) {
    const Address end = std::min(store.address + store.size, address + bytes.size());
    for (Address byte = std::max(store.address, address); byte < end; ++byte)
      bytes[byte - address] = static_cast<std::byte>(store.value >> 8 * (byte - store.address));
  }
}

void GuestSource::WrongPathBus::write(Address address, std::span<const std::byte> bytes) {
  for (size_t done = 0; done < bytes.size(); done += sizeof(uint64_t)) {
    WrongPathStore& store =
        stores_.emplace_back(WrongPathStore{address + done, std::min(sizeof(uint64_t), bytes.size() - done), 0});
    std::memcpy(&store.value, &bytes[done], store.size);
  }
}

}  // namespace tdsim::core
