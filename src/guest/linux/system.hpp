// What kernel code works with: the process's parts, and checked ways into its memory and out to the host.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <string>

#include "abi.hpp"
#include "linux/kernel.hpp"

namespace tdsim::guest {

struct System {
  Kernel& kernel;
  isa::Hart& hart;
  Memory& memory;
  Host& host;
  std::span<isa::Hart> harts;
  Cpu cpu = 0;  ///< The CPU of `hart`, which has entered the kernel.

  Thread& thread() const { return *kernel.threads.find(kernel.running); }
  /// Returns null if there is no such thread, or it has exited.
  Thread* thread_with(int64_t id) const;
  /// The registers of any thread, running or not.
  isa::Context& context_of(Thread& other) const { return is_running(other) ? hart_of(other) : other.context; }
  bool is_running(const Thread& other) const {
    return kernel.in_smp_mode() ? other.is_on_cpu : other.id == kernel.running;
  }
  isa::Hart& hart_of(const Thread& running) const { return kernel.in_smp_mode() ? harts[running.cpu] : hart; }
  /// The instructions executed on all harts together.
  InstructionCount instructions() const;
  uint64_t processor_time() const;
  uint64_t processor_time_of(const Thread& other) const;
  SignalSet pending_signals() const;
  /// Which pages have been touched differs between modes, so all writable memory but the stack counts as resident.
  uint64_t resident_bytes() const {
    return memory.writable_bytes() - std::min(memory.writable_bytes(), kernel.stack.size());
  }

  /// Performs a request on the host, after filling in its time, signals and /proc callback.
  Answer ask(Request request) const;
  /// Like `ask`, but throws Failure on an error.
  Answer ask_or_fail(Request request) const;
  void warn(std::string message) const { ask({.service = Service::warn, .path = std::move(message)}); }
  /// Draws pseudo-random bytes, which are the same in every run.
  std::vector<std::byte> draw_random(size_t size) const;

  /// Takes the tag off an address from the guest, if the thread has asked for that. The functions below do so too.
  Address untagged(Address address) const {
    const Address masked(address.value() & hart.address_mask);
    return masked != address && thread().passes_tagged_addresses ? masked : address;
  }
  /// Reads any absent pages of a range from their files, and returns the length of the prefix that allows the access.
  uint64_t fault_in(Address address, uint64_t size, Protection protection) const;
  bool try_write(Address address, std::span<const std::byte> bytes) const;

  // These throw Failure on a bad address.

  std::span<const std::byte> view(Address address, uint64_t size) const;
  void write(Address address, std::span<const std::byte> bytes) const;
  /// Stops at a null byte, or after `max_length` characters.
  std::string read_text(Address address, size_t max_length) const;
  std::string read_path(Address address) const;

  template <class T>
  T get(Address address) const {
    return abi::from_bytes<T>(view(address, sizeof(T)));
  }
  template <class T>
  void put(Address address, const T& value) const {
    write(address, abi::bytes_of(value));
  }
  template <class T>
  void put_unless_null(Address address, const T& value) const {
    if (address != Address(0)) put(address, value);
  }
};

constexpr SignalSet signal_bit(int number) { return SignalSet{1} << (number - 1); }

}  // namespace tdsim::guest
