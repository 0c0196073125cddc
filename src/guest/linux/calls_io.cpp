// System calls on open descriptors.
#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <csignal>
#include <utility>

#include "linux/calls.hpp"
#include "linux/mappings.hpp"
#include "linux/scheduler.hpp"
#include "linux/signals.hpp"

namespace tdsim::guest {
namespace {

constexpr int64_t own_position = -1;

struct Buffer {
  Address address;
  uint64_t size;
};

/// The buffers of a transfer, cut into pieces that one request can carry. There is always at least one.
template <bool Vector>
std::vector<Buffer> buffers_of(const Call& call, Protection protection) {
  constexpr uint64_t most_buffers = 1024;
  constexpr uint64_t most_bytes = 0x7fff'f000;
  if (Vector && call.number(2) > most_buffers) throw Failure{EINVAL};
  std::vector<Buffer> pieces;
  for (uint64_t index = 0; index < (Vector ? call.number(2) : 1); ++index) {
    Buffer buffer =
        Vector ? call.get<Buffer>(call.address(1) + index * sizeof(Buffer)) : Buffer{call.address(1), call.number(2)};
    buffer.size = std::min(buffer.size, most_bytes);
    if (!call.memory.permits(buffer.address, buffer.size, protection)) throw Failure{EFAULT};
    for (uint64_t done = 0; done < buffer.size; done += transfer_size) {
      pieces.push_back({buffer.address + done, std::min(transfer_size, buffer.size - done)});
    }
  }
  if (pieces.empty()) pieces.push_back({});
  return pieces;
}

template <bool Positioned>
int64_t offset_after(const Call& call, int64_t done) {
  if (Positioned && call.offset(3) < 0) throw Failure{EINVAL};
  return Positioned ? call.offset(3) + done : own_position;
}

Result wait_for_descriptor(Call& call) { return block(call, {.event = Wait::Event::descriptor, .restarts = true}); }

template <bool Vector, bool Positioned>
Result read(Call& call) {
  int64_t done = 0;
  for (const Buffer& buffer : buffers_of<Vector>(call, writable)) {
    const auto size = static_cast<int64_t>(buffer.size);
    const Answer answer = call.ask({Service::read, {call.integer(0), size, offset_after<Positioned>(call, done)}});
    if (answer.result < 0 && done == 0) return answer.result == must_wait ? wait_for_descriptor(call) : answer.result;
    call.write(buffer.address, answer.data);
    done += static_cast<int64_t>(answer.data.size());
    if (answer.result < size) break;
  }
  retry_descriptor_waits(call);
  return done;
}

template <bool Vector, bool Positioned>
Result write(Call& call) {
  // A write to a full pipe is made again, and goes on from where it had come.
  uint64_t done = std::exchange(call.thread().bytes_written, 0);
  uint64_t start = 0;
  for (const Buffer& buffer : buffers_of<Vector>(call, readable)) {
    const uint64_t end = start + buffer.size;
    for (bool first = end == 0; first || done < end; first = false) {
      const int64_t result =
          call.ask({.service = Service::write,
                    .numbers = {call.integer(0), offset_after<Positioned>(call, static_cast<int64_t>(done))},
                    .data = call.view(buffer.address + (done - start), end - done)})
              .result;
      if (result == must_wait) {
        call.thread().bytes_written = done;
        return wait_for_descriptor(call);
      }
      if (result == -EPIPE) send_signal(call, call.thread().pending, {SIGPIPE, SI_USER});
      if (result <= 0) return done == 0 ? result : static_cast<int64_t>(done);
      retry_descriptor_waits(call);
      done += static_cast<uint64_t>(result);
    }
    start = end;
  }
  return static_cast<int64_t>(done);
}

/// Passes on an answer whose data belongs at an address.
Result deliver(Call& call, const Answer& answer, Address address) {
  if (answer.result >= 0) call.write(address, answer.data);
  return answer.result;
}

Result close(Call& call) {
  retry_descriptor_waits(call);
  return call.ask({Service::close, {call.integer(0)}}).result;
}

Result dup(Call& call) { return call.ask({Service::control, {call.integer(0), F_DUPFD, 0}}).result; }

Result dup3(Call& call) {
  retry_descriptor_waits(call);
  return call.ask({Service::duplicate, {call.integer(0), call.integer(1), call.integer(2)}}).result;
}

Result fcntl(Call& call) {
  constexpr std::array locking{F_GETLK, F_SETLK, F_SETLKW, F_OFD_GETLK, F_OFD_SETLK, F_OFD_SETLKW};
  const int64_t command = call.integer(1);
  Request request{Service::control, {call.integer(0), command, call.integer(2)}};
  if (std::ranges::count(locking, command) != 0) request.data = call.view(call.address(2), sizeof(struct flock));
  const Answer answer = call.ask(request);
  return command == F_GETLK || command == F_OFD_GETLK ? deliver(call, answer, call.address(2)) : answer.result;
}

Result ioctl(Call& call) {
  const int64_t command = call.integer(1);
  const int64_t argument = command == FIONBIO ? call.get<int32_t>(call.address(2)) : 0;
  return deliver(call, call.ask({Service::device_control, {call.integer(0), command, argument}}), call.address(2));
}

Result pipe2(Call& call) { return deliver(call, call.ask({Service::pipe, {call.integer(1)}}), call.address(0)); }

Result getdents64(Call& call) {
  return deliver(call, call.ask({Service::list_directory, {call.integer(0), call.integer(2)}}), call.address(1));
}

Result lseek(Call& call) {
  return call.ask({Service::seek, {call.integer(0), call.offset(1), call.integer(2)}}).result;
}
Result flock(Call& call) { return call.ask({Service::lock, {call.integer(0), call.integer(1)}}).result; }
Result ftruncate(Call& call) { return call.ask({Service::truncate, {call.integer(0), call.offset(1)}}).result; }
Result fsync(Call& call) { return call.ask({Service::synchronize, {call.integer(0)}}).result; }

Result fallocate(Call& call) {
  return call.ask({Service::allocate, {call.integer(0), call.integer(1), call.offset(2), call.offset(3)}}).result;
}

/// Whether a poll must go on waiting, under the signal mask at an address, if there is one.
bool keeps_polling(Call& call, bool ready, size_t timeout_argument, Address mask) {
  Thread& thread = call.thread();
  std::optional<uint64_t> until = std::exchange(thread.poll_until, std::nullopt);
  if (!until) until = call.is_null(timeout_argument) ? no_time : call.hart.time() + call.duration(timeout_argument);
  if (ready || *until <= call.hart.time()) return false;
  if (mask != Address(0)) thread.usual_blocked = std::exchange(thread.blocked, blockable(call.get<SignalSet>(mask)));
  thread.poll_until = until;
  block(call, {.event = Wait::Event::descriptor, .until = *until});
  return true;
}

Result ppoll(Call& call) {
  if (call.number(1) > abi::descriptor_limit) return -EINVAL;
  const Answer answer =
      call.ask({.service = Service::poll, .data = call.view(call.address(0), call.number(1) * sizeof(abi::PollEntry))});
  if (keeps_polling(call, answer.result != 0, 2, call.address(3))) return std::nullopt;
  return deliver(call, answer, call.address(0));
}

Result pselect6(Call& call) {
  // The sets for reading, writing and exceptions are arguments 1 to 3.
  constexpr std::array<int16_t, 3> events{POLLIN | POLLHUP | POLLERR, POLLOUT | POLLERR, POLLPRI};
  if (call.integer(0) < 0) return -EINVAL;
  const auto count = static_cast<size_t>(std::min(call.integer(0), abi::descriptor_limit));
  std::array<std::vector<std::byte>, 3> results;
  int64_t ready = 0;
  for (size_t set = 0; set < events.size(); ++set) {
    if (call.is_null(set + 1)) continue;
    results[set].resize(align_up(count, 64) / 8);
    for (size_t descriptor = 0; descriptor < count; ++descriptor) {
      const std::byte bit = std::byte{1} << descriptor % 8;
      if ((call.get<std::byte>(call.address(set + 1) + descriptor / 8) & bit) != bit) continue;
      const abi::PollEntry entry{static_cast<int32_t>(descriptor), events[set]};
      const Answer answer = call.ask({.service = Service::poll, .data = abi::bytes_of(entry)});
      const int16_t found = abi::from_bytes<abi::PollEntry>(answer.data).ready;
      if (found == POLLNVAL) return -EBADF;
      if ((found & events[set]) == 0) continue;
      results[set][descriptor / 8] |= bit;
      ++ready;
    }
  }
  if (keeps_polling(call, ready != 0, 4, call.is_null(5) ? Address(0) : call.get<Address>(call.address(5))))
    return std::nullopt;
  for (size_t set = 0; set < events.size(); ++set) call.write(call.address(set + 1), results[set]);
  return ready;
}

constexpr auto calls = std::to_array<SystemCall>({
    {23, dup},
    {24, dup3},
    {25, fcntl},
    {29, ioctl},
    {32, flock},
    {46, ftruncate},
    {47, fallocate},
    {57, close},
    {59, pipe2},
    {61, getdents64},
    {62, lseek},
    {63, read<false, false>},
    {64, write<false, false>},
    {65, read<true, false>},   // readv
    {66, write<true, false>},  // writev
    {67, read<false, true>},   // pread64
    {68, write<false, true>},  // pwrite64
    {69, read<true, true>},    // preadv
    {70, write<true, true>},   // pwritev
    {72, pselect6},
    {73, ppoll},
    {81, always<0>},  // sync
    {82, fsync},
    {83, fsync},       // fdatasync
    {223, always<0>},  // fadvise64
    // As between file systems that cannot. Callers then read and write instead.
    {285, always<-EXDEV>},  // copy_file_range
});

}  // namespace

std::span<const SystemCall> io_calls() { return calls; }

}  // namespace tdsim::guest
