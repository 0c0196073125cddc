// Vector loads and stores. All addresses are found and checked before any byte moves, so a fault can leave all as it
// was.
#include "vector/elements.hpp"

namespace tdsim::isa::vector {
namespace {

void list_accesses(const Execution& execution, uint32_t segment, std::vector<VectorAccess>& accesses) {
  const VectorInstruction& instruction = execution.instruction;
  const Hart& hart = execution.hart;
  const Body& body = execution.body;
  const uint64_t base = hart.registers[instruction.decoded.rs1];
  const auto add = [&](size_t index, uint64_t offset, size_t count) {
    accesses.push_back({Address((base + offset) & hart.address_mask), static_cast<uint32_t>(count * segment),
                        static_cast<uint32_t>(index)});
  };
  if (instruction.family() == VectorFamily::strided) {
    const uint64_t stride = hart.registers[instruction.decoded.rs2];
    body.for_each_active([&](size_t index) { add(index, index * stride, 1); });
  } else if (instruction.family() == VectorFamily::indexed) {
    const std::byte* const offsets = execution.at(instruction.vs2);
    body.for_each_active([&](size_t index) { add(index, element(offsets, index, instruction.vs2.width), 1); });
  } else if (body.mask == nullptr) {
    add(body.begin, body.begin * segment, body.end - body.begin);
  } else {
    body.for_each_active([&](size_t index) {
      const bool continues = index > body.begin && body.is_active(index - 1);
      continues ? void(accesses.back().size += segment) : add(index, index * segment, 1);
    });
  }
}

/// In memory the fields of a segment lie side by side, and in the registers each has a group of its own.
void move_segments(const Execution& execution, const VectorAccess& access, VectorBus& bus) {
  const VectorInstruction& instruction = execution.instruction;
  const bool is_store = instruction.encoding->is_store();
  Scratch packed;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  if (!is_store) bus.read(access.address, std::span(packed).first(access.size));
  with_width(instruction.vd.width, [&]<class T>(T /*zero*/) {
    const size_t fields = instruction.fields;
    const size_t count = access.size / (fields * sizeof(T));
    for (size_t field = 0; field < fields; ++field) {
      std::byte* const group = execution.at(instruction.vd) +
                               field * instruction.vd.count * instruction.register_bytes + access.element * sizeof(T);
      for (size_t index = 0; index < count; ++index) {
        is_store ? set_element(packed.data(), index * fields + field, element<T>(group, index))
                 : set_element(group, index, element<T>(packed.data(), index * fields + field));
      }
    }
  });
  if (is_store) bus.write(access.address, std::span(packed).first(access.size));
}

void move_bytes(const Execution& execution, VectorBus& bus) {
  const VectorInstruction& instruction = execution.instruction;
  for (const VectorAccess& access : bus.accesses) {
    if (instruction.fields > 1) {
      move_segments(execution, access, bus);
      continue;
    }
    const std::span bytes(execution.at(instruction.vd) + size_t{access.element} * instruction.vd.width, access.size);
    instruction.encoding->is_store() ? bus.write(access.address, bytes) : bus.read(access.address, bytes);
  }
}

}  // namespace

Outcome access_memory(const Execution& execution, VectorBus& bus, OnFault on_fault) {
  const VectorInstruction& instruction = execution.instruction;
  const bool is_store = instruction.encoding->is_store();
  const uint32_t segment = uint32_t{instruction.fields} * instruction.vd.width;
  std::vector<VectorAccess>& accesses = bus.accesses;
  list_accesses(execution, segment, accesses);

  Outcome outcome;
  for (size_t index = 0; index < accesses.size(); ++index) {
    VectorAccess& access = accesses[index];
    const uint64_t allowed = bus.extent(access.address, access.size, is_store);
    if (allowed == access.size) continue;
    const auto done = static_cast<uint32_t>(allowed / segment);
    const auto faulting = static_cast<uint16_t>(access.element + done);
    if (instruction.family() == VectorFamily::fault_only_first && faulting != 0 && on_fault != OnFault::always_trap) {
      execution.hart.vector.length = faulting;
    } else {
      outcome = {.address = access.address + allowed, .trap = is_store ? Trap::store_fault : Trap::load_fault};
      if (on_fault != OnFault::complete_earlier) return outcome;
      execution.hart.vector.start = faulting;
    }
    access.size = done * segment;
    accesses.resize(done == 0 ? index : index + 1);
  }
  move_bytes(execution, bus);
  return outcome;
}

}  // namespace tdsim::isa::vector
