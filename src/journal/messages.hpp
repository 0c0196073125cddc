// The messages between the journal's server and its clients. `client` tells the clients of one rank apart.
#pragma once

#include <string>

#include "tdsim/journal/file_reference.hpp"

namespace tdsim::journal {

// From a client.

/// The server sends these bytes in order, as the journal comes to have them.
struct JournalRequest {
  static constexpr std::string_view name = "journal request";
  uint64_t client = 0;
  uint64_t begin = 0;
  uint64_t end = 0;
  /// A reference answers the request in which it begins, even if it reaches into the next.
  bool takes_references = true;

  void serialize(auto& archive, unsigned /*version*/) { archive& client& begin& end& takes_references; }
};

/// The client has gone, so what it has asked for need not be sent.
struct JournalClosed {
  static constexpr std::string_view name = "journal closed";
  uint64_t client = 0;

  void serialize(auto& archive, unsigned /*version*/) { archive& client; }
};

// From the server.

/// Has either bytes or a reference.
struct JournalBlock {
  static constexpr std::string_view name = "journal block";
  uint64_t client = 0;
  uint64_t offset = 0;
  std::string bytes;
  std::optional<FileReference> reference;

  void serialize(auto& archive, unsigned /*version*/) { archive& client& offset& bytes& reference; }
};

}  // namespace tdsim::journal
