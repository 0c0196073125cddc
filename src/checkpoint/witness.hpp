// Stands between a guest's host and the disk, to learn what each request really read, and to tell if it does so again.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "tdsim/guest/local_host.hpp"
#include "tdsim/guest/transcript.hpp"

namespace tdsim::checkpoint {

struct Testimony {
  /// What went to stdout or stderr is all zeros in it.
  guest::Exchange exchange;
  /// Of the bytes from files and from stdin.
  uint64_t read_hash = 0;
  int64_t held_file = 0;
  /// What the directories that it listed held. The guest's inode numbers follow from that.
  std::vector<std::string> listings;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& exchange& read_hash& held_file& listings;
  }
};

class Witness {
 public:
  explicit Witness(guest::Surroundings surroundings);

  /// For requests that need no witness.
  guest::Host& host() { return *host_; }
  guest::Answer record(const guest::Request& request, guest::Bookmark& bookmark, Testimony& testimony);

  struct Retelling {
    guest::Answer answer;
    bool reads_the_same = true;
    bool reads_input = false;
  };
  /// Nothing goes to stdout or stderr.
  Retelling replay(const Testimony& testimony);

 private:
  class Eye;
  std::shared_ptr<Eye> eye_;
  std::unique_ptr<guest::Host> host_;
};

}  // namespace tdsim::checkpoint
