// The messages between the journal's server and its clients. `client` tells the clients of one rank apart.
#pragma once

#include <string>
#include <vector>

#include "tdsim/journal/file_reference.hpp"

namespace tdsim::journal {

// From a client.

/// Lets the server send blocks of so much more cost, in order, as the journal comes to have them.
struct JournalCredit {
  static constexpr std::string_view name = "journal credit";
  uint64_t client = 0;
  uint64_t begin = 0;  ///< Where the client's first block is to begin.
  uint64_t cost = 0;
  bool takes_references = true;

  void serialize(auto& archive, unsigned /*version*/) { archive& client& begin& cost& takes_references; }
};

/// Asks for the bytes of a reference that the client could not look up.
struct JournalRequest {
  static constexpr std::string_view name = "journal request";
  uint64_t client = 0;
  uint64_t begin = 0;
  uint64_t size = 0;

  void serialize(auto& archive, unsigned /*version*/) { archive& client& begin& size; }
};

/// The client has gone.
struct JournalClosed {
  static constexpr std::string_view name = "journal closed";
  uint64_t client = 0;

  void serialize(auto& archive, unsigned /*version*/) { archive& client; }
};

// From the server.

/// Has either bytes or a reference.
struct JournalBlock {
  uint64_t offset = 0;
  std::string bytes;
  std::optional<FileReference> reference;

  uint64_t size() const { return reference ? reference->size : bytes.size(); }
  /// About its size in a message. So a client may have references far further ahead than bytes.
  uint64_t cost() const { return reference ? 256 : bytes.size(); }

  void serialize(auto& archive, unsigned /*version*/) { archive& offset& bytes& reference; }
};

/// MPI is slow with thousands of small messages on their way, so blocks travel together.
struct JournalBlocks {
  static constexpr std::string_view name = "journal blocks";
  uint64_t client = 0;
  std::vector<JournalBlock> blocks;

  void serialize(auto& archive, unsigned /*version*/) { archive& client& blocks; }
};

}  // namespace tdsim::journal
