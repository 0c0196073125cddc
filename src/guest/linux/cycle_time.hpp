// Keeps the guest's time by the simulated cycles. guest/internal/cycle_clock.hpp explains readings.
#pragma once

#include <optional>

#include "linux/system.hpp"
#include "tdsim/guest/internal/cycle_clock.hpp"

namespace tdsim::guest {

/// Call once the process is loaded or restored. Its clock goes on from what it shows.
void start_cycle_time(const System& system, uint64_t mhz);

/// Whether every entry into the kernel must be a reading.
bool depends_on_time(const Kernel& kernel);

/// What an entry into the kernel has to do with the time.
enum class TimeUse : uint8_t {
  none,
  counts_from_it,  ///< As a timeout does.
  tells_it,
  opens_timed_file,
};
/// Of the system call that the hart is about to make.
TimeUse time_use_of_call(const isa::Hart& hart, const Memory& memory);

/// Whether the instruction is `rdcycle` or `rdtime`.
bool is_clock_read(uint32_t word);
/// Executes one. On a chip, so many cycles have passed since the latest reading.
void emulate_clock_read(const System& system, uint32_t word, uint64_t chip_cycles);

/// The cycle at a position, if each instruction since the latest reading has taken one.
inline Cycle untimed_cycle(const CycleTime& time, InstructionCount position) {
  return time.cycle + (position - time.position);
}
/// Whether the clock, which may be null, can give the next reading.
bool has_reading(const CycleTime& time, InstructionCount position, const CycleClock* clock);
/// Sets the hart's clock and the processor times by that reading.
void take_reading(const System& system, CycleClock* clock, bool is_interrupt);
/// Where the next recorded reading interrupts the guest. Never if it is a trap.
InstructionCount next_recorded_interrupt(const CycleTime& time, const CycleClock& clock);

/// Call before the running thread leaves the hart.
void end_unclocked_turn(const System& system);
/// The first cycle at which the hart's clock shows a time.
Cycle cycle_at(const System& system, uint64_t time);

}  // namespace tdsim::guest
