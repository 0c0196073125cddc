// Pipes and socket pairs between the guest's threads. They live in the simulator, so no host's buffering shows.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>

#include "host/open_file.hpp"

namespace tdsim::guest {

/// Bytes on their way in one direction.
struct Pipe {
  /// The open files at one end. A named pipe's end is not closed until it has first been opened.
  struct End {
    int64_t count = 0;
    bool was_opened = false;
    uint64_t wakeups = 0;

    bool is_closed() const { return was_opened && count == 0; }
  };

  static constexpr size_t usual_capacity = 65536;

  size_t capacity = usual_capacity;
  bool keeps_packets = false;
  std::deque<std::byte> bytes;
  std::deque<size_t> packet_sizes;
  End readers;
  End writers;

  bool is_empty() const { return keeps_packets ? packet_sizes.empty() : bytes.empty(); }
  size_t room() const { return capacity - std::min(capacity, bytes.size() + packet_sizes.size()); }
};

/// Reads from one pipe and writes to another. It may lack either.
class Channel : public OpenFile {
 public:
  /// The type is zero unless it is a socket.
  Channel(std::shared_ptr<Pipe> input, std::shared_ptr<Pipe> output, int64_t flags, const abi::Stat& status,
          int socket_type = 0);
  ~Channel() override;

  int socket_type() const { return socket_type_; }
  Pipe& pipe() const { return input_ ? *input_ : *output_; }
  void shut_down(bool reading, bool writing);
  /// Reads, and leaves the bytes there.
  Answer peek(size_t size) const;

  Answer read(size_t size, int64_t offset) override;
  int64_t write(std::span<const std::byte> data, int64_t offset) override;
  int64_t unread() override;
  size_t room() const override;
  uint32_t events() const override;
  uint64_t wakeups() const override;
  abi::Stat status() override { return status_; }
  std::string name() const override;

 private:
  bool input_has_ended() const { return !reads_ || input_->writers.is_closed(); }
  bool output_has_ended() const { return !writes_ || output_->readers.is_closed(); }

  std::shared_ptr<Pipe> input_;
  std::shared_ptr<Pipe> output_;
  bool reads_;
  bool writes_;
  abi::Stat status_;
  int socket_type_;
};

}  // namespace tdsim::guest
