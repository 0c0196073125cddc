// What a guest has asked of its host. A new host that is asked the same comes to the same state, with the same files
// open at the same places, so nothing of a host's insides is ever stored.
#pragma once

#include <array>
#include <cstdint>
#include <string>

#include "tdsim/guest/host.hpp"

namespace tdsim::guest {

struct Exchange {
  Service service = Service::warn;
  std::array<int64_t, 5> numbers{};
  std::string path;
  std::string second_path;
  std::string data;
  uint64_t time = 0;
  uint64_t pending_signals = 0;
  std::string portrait;  ///< Empty unless the host wanted one.
  int64_t result = 0;

  /// Performs a request, and becomes its record.
  Answer record(Host& host, const Request& request, Bookmark& bookmark);
  /// It refers to this.
  Request request() const;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& service& numbers& path& second_path& data& time& pending_signals& portrait& result;
  }
};

/// The file that the answer to `Service::hold` names.
int64_t held_file_in(const Answer& answer);

}  // namespace tdsim::guest
