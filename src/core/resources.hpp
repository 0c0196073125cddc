// What an instruction holds from dispatch to commit: a physical register, and an entry in the load or store queue.
#pragma once

#include <array>
#include <bit>
#include <cstdint>

#include "tdsim/isa/instruction.hpp"
#include "tdsim/machine/machine.hpp"

namespace tdsim::core {

enum class Resource : uint8_t { load_queue, store_queue, integer_registers, float_registers };

/// The four free counts are 16-bit fields of one word, so one subtraction allocates or checks them all. The top bit of
/// each field is a guard, which is set, and which a borrow clears if the count would go below 0.
class Resources {
 public:
  enum class Needs : uint64_t {};

  explicit Resources(const machine::Core& core) {
    constexpr uint64_t architectural = 32;
    // A setting of 0 means no limit, and gets a count that the largest ROB cannot use up.
    const auto field = [](uint64_t setting, uint64_t taken = 0) { return setting == 0 ? 0x4000 : setting - taken; };
    free_ = all_ = guards | field(core.load_queue) * load | field(core.store_queue) * store |
                   field(core.integer_registers, architectural) * integer |
                   field(core.float_registers, architectural) * floating;
    for (size_t index = 0; index < isa::kind_count; ++index) {
      const auto kind = static_cast<isa::Kind>(index);
      const uint64_t queue = kind == isa::Kind::store ? store : isa::accesses_memory(kind) ? load : 0;
      needs_[index] = {Needs{queue + integer}, Needs{queue + floating}, Needs{queue}};
    }
  }

  Needs needs_of(const isa::Instruction& instruction) const {
    return needs_[static_cast<size_t>(instruction.kind)][instruction.rd / isa::f0];
  }
  bool can_allocate(Needs needs) const { return lacking(needs) == 0; }
  void allocate(Needs needs) { free_ -= static_cast<uint64_t>(needs); }
  void release(Needs needs) { free_ += static_cast<uint64_t>(needs); }

  /// Returns the first resource that is lacking. One must be.
  Resource shortage(Needs needs) const { return static_cast<Resource>(std::countr_zero(lacking(needs)) / 16); }
  uint64_t in_use(Resource resource) const { return (all_ - free_) >> 16 * static_cast<unsigned>(resource) & 0xffff; }

  // These are for stores that keep their store queue entries after they commit.

  void allocate_store_entries(uint64_t count) { free_ -= count * store; }
  void release_store_entries(uint64_t count) { free_ += count * store; }

  void reset() { free_ = all_; }

 private:
  static constexpr uint64_t load = 1, store = load << 16, integer = store << 16, floating = integer << 16;
  static constexpr uint64_t guards = (load | store | integer | floating) << 15;

  uint64_t lacking(Needs needs) const { return ~(free_ - static_cast<uint64_t>(needs)) & guards; }

  uint64_t all_;
  uint64_t free_;
  /// By kind, and then by rd / 32: an integer register, a floating-point register, or `isa::sink` for no result.
  std::array<std::array<Needs, 4>, isa::kind_count> needs_{};
};

}  // namespace tdsim::core
