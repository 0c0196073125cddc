// Splits a vector instruction into micro-operations: one for each register of a group, and for a load or a store one
// for each cache line that a register's elements touch. docs/vectors.md gives the rules.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "tdsim/isa/vector.hpp"
#include "tdsim/machine/machine.hpp"

namespace tdsim::core {

enum class VectorPipe : uint8_t { arithmetic, load, store };
inline constexpr size_t vector_pipe_kinds = 3;

/// v0 to v31, and then values that pass between the micro-operations of one instruction.
using VectorName = uint8_t;
inline constexpr VectorName first_temporary = isa::vector_register_count, no_name = first_temporary + 8;

struct VectorMicroOp {
  Address address;
  uint16_t size = 0;
  uint16_t latency = 1;    ///< From issue until a chained dependant can issue. A load has its cache's instead.
  uint16_t occupancy = 1;  ///< From issue until the pipe is free.
  uint16_t last_beat = 0;  ///< The cycles by which the whole result follows its first beat.
  VectorPipe pipe = VectorPipe::arithmetic;
  uint8_t pipes = 0;  ///< Only so many of the first pipes can take it. With 0, all can.
  /// Several micro-operations may have one destination, which is then ready when all of them are done.
  VectorName destination = no_name;
  std::array<VectorName, 4> sources{no_name, no_name, no_name, no_name};

  bool writes_temporary() const { return destination >= first_temporary && destination != no_name; }
};

class VectorSplitter {
 public:
  explicit VectorSplitter(const machine::Machine& machine);

  /// `control` is as the instruction found it. The result is valid until the next call.
  std::span<const VectorMicroOp> split(const isa::VectorInstruction& instruction, isa::VectorControl control,
                                       std::span<const isa::VectorAccess> accesses);

 private:
  uint64_t beats_of(const isa::RegisterGroup& group) const;
  /// Adds arithmetic that takes so many beats.
  VectorMicroOp& add(machine::VectorWork work, uint64_t beats, VectorName destination, VectorName first,
                     VectorName second = no_name);
  /// Makes a micro-operation wait for the mask, and for the old value of its destination if some of that stays or there
  /// is no renaming.
  void add_implicit_sources(VectorMicroOp& op) const;

  void split_by_register(machine::VectorWork work);
  void split_slide();
  void split_reduction();
  void split_by_pairs(machine::VectorWork work);
  void split_accesses(std::span<const isa::VectorAccess> accesses);
  void add_access(Address address, uint32_t size, uint32_t element);
  void add_transposes(uint32_t registers);

  const machine::VectorUnit settings_;
  const uint64_t line_;
  const uint64_t beat_bytes_;

  // These are of the instruction that is being split.
  const isa::VectorInstruction* instruction_ = nullptr;
  isa::VectorControl control_;
  bool awaits_destination_ = false;
  std::vector<VectorMicroOp> ops_;
};

}  // namespace tdsim::core
