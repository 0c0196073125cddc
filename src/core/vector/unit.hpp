// The vector unit, which is decoupled from the scalar pipeline. docs/vectors.md gives the rules.
//
// A vector instruction has one entry in the ROB, and goes through a scalar issue queue for its scalar operands. Its
// micro-operations are here. They are *admitted* in order to this unit's own queue, each taking a physical register if
// it needs one. They issue from there once their instruction has *started*, which is when it leaves the scalar queue.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "memory_system.hpp"
#include "rob.hpp"
#include "vector/ring.hpp"
#include "vector/splitter.hpp"

namespace tdsim::core {

/// What the timing needs of a vector instruction that has executed.
struct VectorExecution {
  isa::VectorInstruction instruction;
  isa::VectorControl control;  ///< As it was before.
  uint32_t active_elements = 0;
  std::span<const isa::VectorAccess> accesses;
};

class VectorUnit {
 public:
  struct Wiring {
    MemorySystem& memory;
    machine::Counters& counters;
    std::function<RobEntry&(SeqNum)> entry_of;
    /// Whether a scalar store that is in the ROB, and older than the given instruction, has any of these bytes.
    std::function<bool(SeqNum, Address begin, Address end)> has_scalar_store;
  };
  struct Completion {
    SeqNum sequence;
    Cycle writeback;
  };

  VectorUnit(const machine::Machine& machine, Wiring wiring);

  bool exists() const { return settings_.exists(); }
  bool is_empty() const { return instructions_.is_empty(); }
  /// Whether this unit has a part in the instruction. It has none in `vsetvl` and its like.
  static bool takes(const isa::Instruction& instruction) {
    return isa::is_vector(instruction) && isa::vector_encoding_of(instruction).uses_vector_unit();
  }

  // An instruction's way, in order

  void add(SeqNum sequence, RobEntry& entry, const VectorExecution& execution, bool is_on_wrong_path);
  /// Dispatch must wait while earlier micro-operations are waiting to be admitted.
  bool can_dispatch() const { return admitted_ops_ == dispatched_ops_; }
  /// Dispatches the oldest instruction that has been added but not dispatched.
  void dispatch();
  void start(SeqNum sequence, Cycle now);
  /// Admits and issues, and returns a number that is 0 if nothing was done. Each load takes one of the free ports.
  uint64_t cycle(Cycle now, uint64_t& free_ports);
  /// Finishes the accesses whose answers are no longer pending.
  void notice(const News& news, Cycle now);
  /// Calls `write_back(completion)` for each instruction whose last micro-operation has got its cycle.
  template <class WriteBack>
  void take_completions(WriteBack write_back) {
    for (const Completion& completion : completions_) write_back(completion);
    completions_.clear();
  }
  /// The next access that the oldest instruction must write to the cache before it can commit.
  std::optional<MemoryAccess> next_write();
  void finish_write() { ++written_ops_; }
  void commit();

  /// Returns the youngest vector store that is older than the instruction and has any of these bytes, or 0.
  SeqNum store_overlapping(SeqNum sequence, Address begin, Address end) const;
  bool has_stores() const { return stores_ != 0; }
  /// Those of the instruction that was dispatched last.
  std::vector<isa::VectorAccess> latest_accesses() const;

  /// The next cycle in which `cycle` does anything, unless the memory system has news or the core does something.
  Cycle next_event() const;

  /// Takes the instructions from `first` on back to before their dispatch.
  void squash(SeqNum first);
  /// Forgets the instructions that have been added but not dispatched.
  void drop_undispatched();
  void reset();
  /// The ROB's entries must have been transferred.
  template <class Archive>
  void transfer(Archive& archive, SeqNum rob_head);

 private:
  using Number = uint64_t;

  /// A value that micro-operations wait for: mostly a physical register, but also an instruction's start.
  struct Value {
    Cycle ready;
    Number first_waiter = 0;  ///< The head of a list of micro-operations, while `producers_left` is not 0.
    uint16_t producers = 0;
    uint16_t producers_left = 0;
    uint32_t registers = 0;  ///< A bit for each architectural register that has this value.
  };

  enum class Stage : uint8_t { unissued, translated, awaits_walk, awaits_data, done };

  struct Operation {
    VectorMicroOp timing;
    Number instruction = 0;
    Number result = 0;
    std::array<Number, 4> sources{};
    /// When its sources are ready. It is never while it waits for one, or for a page walk.
    Cycle ready;
    Number next_waiter = 0;
    Stage stage = Stage::unissued;
    bool takes_register = false;
  };

  struct Instruction {
    SeqNum sequence = 0;
    RobEntry* entry = nullptr;
    isa::VectorControl control;
    uint32_t active_elements = 0;
    uint32_t lanes = 0;
    /// Its items in the other rings begin at these. The first value is its start.
    Number first_op = 0, first_value = 0, first_access = 0;
    uint32_t ops = 0;
    uint32_t ops_left = 0;
    uint32_t values = 0;
    uint32_t accesses = 0;
    uint32_t registers = 0;       ///< How many physical ones it takes.
    Address lowest, highest_end;  ///< All its accesses lie between these.
    Cycle completes;
    bool is_load = false;
    bool is_store = false;
    bool is_on_wrong_path = false;
    /// If this is false, no older store has bytes of this load, which spares its micro-operations the search.
    bool may_follow_store = true;

    bool overlaps(Address begin, Address end) const { return lowest < end && begin < highest_end; }
  };

  struct Queue {
    std::vector<Number> ops;          ///< Oldest first.
    Cycle earliest = Cycle::never();  ///< Nothing can issue before this.
    std::vector<Cycle> pipes_free_at;
  };

  enum class Attempt : uint8_t { issued, passed_over, stops_queue };
  enum class StoreOrder : uint8_t { none, forwards, blocks };

  // unit.cpp
  void rename(Instruction& instruction, std::span<const VectorMicroOp> ops);
  uint64_t admit();
  void enqueue(Number number);
  void find_ready_cycle(Number number);
  void produce(Number value, Cycle ready);
  void finish(Operation& op, Cycle ready, Cycle now);
  bool has_older_unissued(Number number) const;
  uint64_t issue_from(VectorPipe pipe, Cycle now, uint64_t& free_ports);
  Queue& queue_of(VectorPipe pipe) { return queues_[static_cast<size_t>(pipe)]; }

  // accesses.cpp
  MemoryAccess access_of(const Operation& op) const;
  Attempt issue_load(Number number, Cycle now, uint64_t& free_ports);
  Attempt issue_store(Number number, Cycle now);
  Arrival translate(Number number, Cycle now);
  StoreOrder order_with_stores(const Operation& load) const;

  // state.cpp
  void rebuild_queues();

  const machine::VectorUnit settings_;
  const isa::Isa isa_;
  const bool is_in_order_;
  const uint64_t forward_latency_;
  Wiring wiring_;
  VectorSplitter splitter_;

  Ring<Instruction> instructions_;
  Ring<Operation> ops_;
  Ring<Value> values_;
  Ring<isa::VectorAccess> accesses_;
  /// The youngest value of each register. One that has left `values_` is ready.
  std::array<Number, isa::vector_register_count> rename_map_{};
  // Each of these is the end of the items that have come so far.
  Number dispatched_instructions_ = 1;
  Number dispatched_ops_ = 1;
  Number admitted_ops_ = 1;
  Number written_ops_ = 1;

  std::array<Queue, vector_pipe_kinds> queues_;
  uint64_t queued_ = 0;
  uint64_t registers_in_use_ = 0;
  uint64_t stores_ = 0;
  bool lacks_mshr_ = false;      ///< Whether loads have stopped until an MSHR is free.
  std::vector<Number> pending_;  ///< The accesses that wait for a page walk or for data.
  std::vector<Completion> completions_;
};

}  // namespace tdsim::core
