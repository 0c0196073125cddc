// Putting threads to sleep, and waking them.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "linux/system.hpp"

namespace tdsim::guest {

/// Nanoseconds that a thread runs for, at most, while another is ready.
inline constexpr uint64_t time_slice = 200'000;

/// Puts the running thread to sleep. A system call returns what this does.
std::nullopt_t block(const System& system, Wait wait);
/// Sleeps after an answer of `must_wait`, at most until a time.
std::nullopt_t wait_for_descriptors(const System& system, const Answer& answer, Wait wait);
/// What a call waits for if it watches no descriptor.
Wait::Event signal_event(const System& system);

/// Ends a thread's system call with a result.
void finish_call(const System& system, Thread& thread, int64_t result);
/// Has the kernel make the thread's call again before the thread runs.
void repeat_call(Thread& thread);
/// Has the thread make its call anew, after any handler.
void restart_call(const System& system, Thread& thread);
/// Lets every thread that waits for news look again.
void spread_news(const System& system);
/// The same after a transfer, which concerns a thread with a pin only if it stirred that file.
void spread_news_of_transfer(const System& system);
/// Lets those threads look again that may take a new signal. The receiver is null if it is for the process.
void spread_news_of_signal(const System& system, Thread* receiver);
/// Ends the waits whose time is up.
void expire_waits(const System& system);

/// The same for every mapping of a file's word.
Address futex_key(const System& system, Address futex);
/// The first so many to come.
std::vector<Thread*> futex_waiters(const System& system, Address futex, int64_t most,
                                   Wait::Event event = Wait::Event::futex, uint32_t bits = ~uint32_t{0});
/// Returns how many threads woke.
int64_t wake_futex(const System& system, Address futex, int64_t most, uint32_t bits = ~uint32_t{0});

}  // namespace tdsim::guest
