// One hart of a running guest, as the source of a core's instructions. They execute at dispatch, in order.
//
// Instructions after a mispredicted branch execute too, on a copy of the registers and with their stores kept out of
// memory, so that wrong-path loads go to the addresses that they really would.
#pragma once

#include <cstdint>
#include <cstring>
#include <utility>
#include <vector>

#include "instruction_source.hpp"
#include "tdsim/guest/process.hpp"
#include "tdsim/guest/vector_bus.hpp"
#include "tdsim/isa/executor.hpp"
#include "vector/resolved.hpp"
#include "vector/unit.hpp"

namespace tdsim::core {

/// instruction_source.hpp documents the public functions.
class GuestSource {
 public:
  struct Params {
    guest::Process& process;
    guest::Cpu cpu;
  };

  explicit GuestSource(const Params& params)
      : process_(params.process), cpu_(params.cpu), real_hart_(process_.hart(cpu_)), memory_(process_.memory()) {}

  const guest::Memory& memory() const { return memory_; }
  GuestSource(const GuestSource&) = delete;
  GuestSource& operator=(const GuestSource&) = delete;
  ~GuestSource() = default;

  [[gnu::always_inline]] bool fetch(Address pc, uint32_t& word) const { return process_.memory().fetch(pc, word); }
  [[gnu::always_inline]] const isa::Instruction& decode(Address pc, uint32_t word) {
    return process_.decoded().decode(pc, word);
  }
  Address resolve_trampolines(Address pc) const { return process_.resolve_trampolines(pc); }
  [[gnu::always_inline]] bool may_hold_code(Address address, unsigned size) const {
    return memory_.may_hold_code(address, size);
  }

  Address pc() const { return real_hart_.pc; }
  InstructionCount executed() const { return real_hart_.executed; }
  InstructionCount position() const { return hart_->executed; }
  bool has_ended() const { return process_.has_ended(); }
  uint64_t operand(isa::Register source) const { return hart_->registers[source]; }
  isa::Hart& hart() { return real_hart_; }

  bool is_on_wrong_path() const { return hart_ != &real_hart_; }

  void enter_wrong_path() {
    wrong_path_hart_ = real_hart_;
    hart_ = &wrong_path_hart_;
  }

  void leave_wrong_path() {
    hart_ = &real_hart_;
    wrong_path_stores_.clear();
  }

  [[gnu::always_inline]] isa::Outcome execute(const RobEntry& entry) {
    isa::Hart& hart = *hart_;
    isa::Outcome outcome = isa::execute(entry.instruction, entry.pc, hart, *this);
    if (outcome.trap == isa::Trap::none) [[likely]] {
      hart.pc = outcome.next_pc;
      ++hart.executed;
    }
    return outcome;
  }

  /// This keeps rare paths from inlining another copy of every instruction's semantics.
  isa::Outcome execute_out_of_line(const RobEntry& entry);

  /// On the wrong path too a bad address traps, which holds up dispatch until the squash.
  isa::Outcome execute_vector(const RobEntry& entry, VectorExecution& execution);

  bool take_bad_address() { return std::exchange(bad_address_, false); }

  InstructionCount deadline() const { return process_.deadline(cpu_); }
  bool has_timer() const { return process_.timer_cycle() != Cycle::never(); }
  bool is_timer_due(Cycle cycle) const { return process_.is_timer_due(cycle); }
  void interrupt() { process_.interrupt(cpu_); }
  void take_trap(const isa::Outcome& outcome, Address pc) {
    real_hart_.pc = pc;  // The two differ if fetch has passed through a trampoline.
    process_.take_trap(outcome, cpu_);
  }
  std::optional<guest::Marker> latest_marker() const { return process_.latest_marker(); }
  bool is_running() const { return process_.is_running(cpu_); }

  // `isa::execute` reaches memory through these two.

  template <class T>
  [[gnu::always_inline]] bool load(Address address, T& value) {
    if (!memory_.load(address, value)) [[unlikely]]
      // On the wrong path a bad address does not trap.
      return bad_address_ = is_on_wrong_path();
    if (!wrong_path_stores_.empty()) [[unlikely]] {
      uint64_t bytes = 0;
      std::memcpy(&bytes, &value, sizeof value);
      bytes = read_with_wrong_path_stores(address, sizeof value, bytes);
      std::memcpy(&value, &bytes, sizeof value);
    }
    return true;
  }

  template <class T>
  [[gnu::always_inline]] bool store(Address address, T value) {
    if (!is_on_wrong_path()) [[likely]]
      return memory_.store(address, value);
    buffer_store({address, sizeof value, static_cast<uint64_t>(value)});
    return true;
  }

 private:
  struct WrongPathStore {
    Address address;
    uint64_t size;
    uint64_t value;
  };

  class WrongPathBus final : public guest::MemoryVectorBus {
   public:
    explicit WrongPathBus(GuestSource& source) : MemoryVectorBus(source.memory_), stores_(source.wrong_path_stores_) {}
    void read(Address address, std::span<std::byte> bytes) override;
    void write(Address address, std::span<const std::byte> bytes) override;

   private:
    std::vector<WrongPathStore>& stores_;
  };

  [[gnu::noinline]] void buffer_store(const WrongPathStore& store) { wrong_path_stores_.push_back(store); }

  /// Returns what a wrong-path load reads: the `value` in memory, with the wrong path's stores applied in order. The
  /// differences are unsigned, so `above` is small only if the store begins within the load, and `below` only if the
  /// load begins within the store.
  [[gnu::noinline]] uint64_t read_with_wrong_path_stores(Address address, uint64_t size, uint64_t value) const {
    for (const WrongPathStore& store : wrong_path_stores_) {
      const uint64_t mask = low_bits(static_cast<unsigned>(8 * store.size));
      if (const uint64_t above = store.address - address; above < size) {
        value = (value & ~(mask << 8 * above)) | (store.value & mask) << 8 * above;
      } else if (const uint64_t below = address - store.address; below < store.size) {
        value = (value & ~(mask >> 8 * below)) | (store.value & mask) >> 8 * below;
      }
    }
    return value;
  }

  guest::Process& process_;
  guest::Cpu cpu_;
  isa::Hart& real_hart_;
  guest::Memory& memory_;
  isa::Hart* hart_ = &real_hart_;
  isa::Hart wrong_path_hart_;
  std::vector<WrongPathStore> wrong_path_stores_;
  bool bad_address_ = false;
  ResolvedVectors resolved_;
  guest::MemoryVectorBus vector_bus_{memory_};
  WrongPathBus wrong_path_bus_{*this};
};

}  // namespace tdsim::core
