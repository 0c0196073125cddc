// Where the core gets its instructions. The core only models time: a source says what each instruction is and what it
// does. A running guest is one source (guest_source.hpp). A trace could be another.
//
// The source is a template parameter of the core, since a virtual call for each instruction would cost several percent.
#pragma once

#include <concepts>
#include <cstdint>
#include <optional>

#include "rob.hpp"
#include "tdsim/guest/marker.hpp"
#include "tdsim/isa/hart.hpp"

namespace tdsim::core {

/// What fetch needs. Fetch follows the predicted path, so it may ask for any address.
template <class Source>
concept Fetchable = requires(Source& source, Address pc, uint32_t& word, unsigned size) {
  // Reads the instruction word, and returns false if there is none at that address.
  { source.fetch(pc, word) } -> std::same_as<bool>;
  { source.decode(pc, word) } -> std::convertible_to<isa::Instruction>;
  // Returns where execution really continues at `pc`. That is `pc` itself unless a patch has put a trampoline there.
  { source.resolve_trampolines(pc) } -> std::same_as<Address>;
  // Whether a store to these bytes may have changed an instruction.
  { source.may_hold_code(pc, size) } -> std::same_as<bool>;
};

/// What dispatch needs. It executes instructions in order, and after a misprediction it goes on down the wrong path. A
/// source that has no wrong path needs a machine with `core.wrong_path = false`.
template <class Source>
concept Executable = requires(Source& source, const RobEntry& entry) {
  // The next instruction on the correct path, and the number before it.
  { source.pc() } -> std::same_as<Address>;
  { source.executed() } -> std::same_as<InstructionCount>;
  // The same number, with the instructions of the wrong path added.
  { source.position() } -> std::same_as<InstructionCount>;
  { source.has_ended() } -> std::same_as<bool>;

  // Returns the next pc and the address of any access. If the instruction traps, nothing has changed. The second form
  // is for the core's rare paths.
  { source.execute(entry) } -> std::same_as<isa::Outcome>;
  { source.execute_out_of_line(entry) } -> std::same_as<isa::Outcome>;
  // Whether the load just executed, on the wrong path, had a bad address.
  { source.take_bad_address() } -> std::same_as<bool>;

  source.enter_wrong_path();
  source.leave_wrong_path();
  { source.is_on_wrong_path() } -> std::same_as<bool>;
};

/// What the core needs of the operating system. It calls `interrupt` and `take_trap` only with an empty ROB.
template <class Source>
concept Interruptible = requires(Source& source, const isa::Outcome& outcome, Address pc, Cycle cycle) {
  // The core calls `interrupt` at this position, or once a timer is due.
  { source.deadline() } -> std::same_as<InstructionCount>;
  { source.has_timer() } -> std::same_as<bool>;
  { source.is_timer_due(cycle) } -> std::same_as<bool>;
  source.interrupt();
  source.take_trap(outcome, pc);
  { source.latest_marker() } -> std::same_as<std::optional<guest::Marker>>;
  // Whether the core has a thread to run.
  { source.is_running() } -> std::same_as<bool>;
};

/// On a chip, a source also needs `hart()`, since a store ends other harts' reservations. Software prefetches and
/// `latency.quotient_bits` need `operand(register)`, which gives a source of the instruction about to be executed.
/// `paging.zero_page` needs `memory()`. Vector instructions need `execute_vector`.
template <class Source>
concept InstructionSource = Fetchable<Source> && Executable<Source> && Interruptible<Source>;

}  // namespace tdsim::core
