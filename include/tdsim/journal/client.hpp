// Reads the journal on another rank than rank 0.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>

#include "tdsim/cluster/communicator.hpp"
#include "tdsim/journal/file_reference.hpp"

namespace tdsim::journal {

class Client;
struct JournalBlock;

/// A rank's connection to the server. It hands each block that comes to the client that has asked for it.
class Connection {
 public:
  explicit Connection(cluster::Communicator& communicator);

 private:
  friend class Client;

  cluster::Communicator& communicator_;
  std::map<uint64_t, Client*> clients_;
  bool sees_files_ = true;
  cluster::Subscriptions subscriptions_{communicator_};
};

/// The stretch of the journal that one guest may still need. It asks for a little more than has been read, and for
/// more the more is read.
class Client {
 public:
  /// `begin` must be where a record begins.
  explicit Client(Connection& connection, uint64_t begin = 0);
  Client(const Client&) = delete;
  Client& operator=(const Client&) = delete;
  ~Client();

  /// Waits for the bytes if it must, and handles all other messages meanwhile.
  void read(uint64_t offset, std::span<std::byte> bytes);
  void forget_before(uint64_t offset);
  /// The bytes that have been read and are still kept, for a guest that may be rewound.
  size_t footprint() const { return footprint_; }

 private:
  friend class Connection;

  struct Block {
    uint64_t size = 0;
    std::string bytes;
    std::optional<FileReference> reference;
    uint64_t cost_so_far = 0;  ///< Of this block and all before it.
    bool was_read = false;
  };

  void take(JournalBlock block);
  void grant(uint64_t at_least);
  void request_bytes_from(uint64_t offset);
  size_t read_available(uint64_t offset, std::span<std::byte> bytes);
  bool copy(Block& block, uint64_t begin, uint64_t offset, std::span<std::byte> bytes);

  Connection& connection_;
  uint64_t number_;
  std::map<uint64_t, Block> blocks_;  ///< By offset.
  uint64_t begin_;
  uint64_t end_;  ///< Of what has come.
  // The costs of blocks (messages.hpp): all that the server may send, those that have come, and those that have been
  // read.
  uint64_t granted_ = 0;
  uint64_t received_ = 0;
  uint64_t consumed_ = 0;
  size_t footprint_ = 0;
};

}  // namespace tdsim::journal
