// Executes vector instructions, for every mode.
//
// Elements that are masked off or in the tail always keep their values, which both of the manual's policies allow.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "tdsim/isa/hart.hpp"
#include "tdsim/isa/vector_encodings.hpp"

namespace tdsim::isa {

/// A vector operand: consecutive registers, and the width of the elements in them.
struct RegisterGroup {
  uint8_t first = 0;
  uint8_t count = 0;  ///< 0 if there is no such operand.
  uint8_t width = 0;  ///< In bytes, or 0 for a mask.
  bool is_fraction = false;

  bool exists() const { return count != 0; }
  bool overlaps(const RegisterGroup& other) const {
    return exists() && other.exists() && first < other.first + other.count && other.first < first + count;
  }
};

/// What stands in the place of vs1.
enum class SecondSource : uint8_t { none, vector, integer, real, immediate };

/// An instruction, with what one value of vtype makes of it.
struct VectorInstruction {
  /// Returns nothing if the instruction is illegal with that type.
  static std::optional<VectorInstruction> resolve(const Instruction& instruction, VectorType type, const Isa& isa);

  const VectorEncoding* encoding = nullptr;
  Instruction decoded;
  RegisterGroup vd;  ///< A store's data too. Of a segment, it is the first field.
  RegisterGroup vs2;
  RegisterGroup vs1;  ///< If that is a scalar, this has only its width.
  SecondSource second = SecondSource::none;
  uint8_t fields = 1;
  bool reads_v0 = false;
  bool is_masked = false;
  bool is_float = false;  ///< Whether it is encoded among the floating-point instructions.
  int8_t immediate = 0;
  uint32_t register_bytes = 0;
  uint32_t max_length = 0;

  VectorFamily family() const { return encoding->family; }
  /// The bytes of an element of the widest operand, at which an `operation` computes.
  unsigned working_width() const { return std::max({vd.width, vs2.width, vs1.width}); }
  /// The elements that it goes through, given vl. A mask is loaded and stored as bytes.
  uint32_t length_given(uint32_t vl) const {
    if (family() == VectorFamily::whole_registers || family() == VectorFamily::move_registers) return max_length;
    return family() == VectorFamily::whole_mask ? (vl + 7) / 8 : vl;
  }
};

/// What vsetvli, vsetivli or vsetvl asks for. What is absent comes from rs2 or rs1.
struct VectorConfiguration {
  static VectorConfiguration of(const Instruction& instruction);

  std::optional<VectorType> type;
  std::optional<uint64_t> length;
  bool keeps_length = false;
};

/// Consecutive bytes that a load or a store moves: a run of active elements, or one segment if there is a stride.
struct VectorAccess {
  Address address;
  uint32_t size = 0;
  uint32_t element = 0;  ///< The index of the first.
};

/// Calls `visit(address)` for the first byte in each line that the accesses touch, leaving out immediate repeats.
template <class Visit>
void for_each_line(std::span<const VectorAccess> accesses, unsigned line_shift, Visit visit) {
  uint64_t latest = ~uint64_t{0};
  for (const VectorAccess& access : accesses) {
    for (uint64_t next = access.address.value(); next < access.address.value() + access.size;
         next = (latest + 1) << line_shift) {
      if (next >> line_shift != latest) visit(Address(next));
      latest = next >> line_shift;
    }
  }
}

/// A way to memory. No access is longer than a page.
class VectorBus {
 public:
  VectorBus() = default;
  VectorBus(const VectorBus&) = delete;
  VectorBus& operator=(const VectorBus&) = delete;
  virtual ~VectorBus() = default;

  /// Returns how many of the bytes, from the first on, allow the access.
  virtual uint64_t extent(Address address, uint64_t size, bool is_store) = 0;
  // These are called only for such bytes.
  virtual void read(Address address, std::span<std::byte> bytes) = 0;
  virtual void write(Address address, std::span<const std::byte> bytes) = 0;

  /// Those of the latest load or store that has used this bus.
  std::vector<VectorAccess> accesses;
};

/// What a load or a store does about an element that it may not access.
enum class OnFault : uint8_t {
  /// It traps having changed nothing, like any instruction, so that modes need no special case.
  trap,
  /// As the manual has it: the earlier elements are done, and vstart names the faulting one. The kernel repeats a
  /// trapping instruction in this way before it handles the fault.
  complete_earlier,
  /// As `trap`, but a fault-only-first load too traps for any element. It is for a bus that refuses more than it must.
  always_trap,
};

/// The result's `next_pc` is not set. The hart's pc and instruction count are the caller's to advance.
Outcome execute_vector(const VectorInstruction& instruction, Hart& hart, VectorBus& bus,
                       OnFault on_fault = OnFault::trap);
Outcome execute_vector(const Instruction& instruction, Hart& hart, VectorBus& bus, OnFault on_fault = OnFault::trap);

/// Counts the elements that the instruction would act on.
uint32_t active_elements(const VectorInstruction& instruction, const VectorState& state);

}  // namespace tdsim::isa
