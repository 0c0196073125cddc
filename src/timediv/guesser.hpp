// The first part of step 1: it takes a replica to where an interval's overlap begins, with a guess at the tables.
#pragma once

#include <memory>

#include "mailbox.hpp"
#include "replica.hpp"

namespace tdsim::timediv {

class Guesser {
 public:
  struct Progress {
    /// If not, nothing can be done until a message comes.
    bool has_worked = true;
    bool is_done = false;
    /// Once it is done, unless the assignment was only to warm. Its core is running.
    std::shared_ptr<Replica> replica;
  };

  Guesser() = default;
  Guesser(const Guesser&) = delete;
  Guesser& operator=(const Guesser&) = delete;
  virtual ~Guesser() = default;

  /// Does a short slice of that. The worker holds on to a replica for as long as it may have to rewind it.
  virtual Progress approach(const Assignment& assignment) = 0;
  /// Does a short slice of what other ranks need from this one, and tells whether there was any.
  virtual bool serve() { return false; }
  /// That of all its replicas.
  virtual size_t footprint() const = 0;
  /// What must be kept after the run, until all ranks have stopped. May be null.
  virtual std::shared_ptr<const void> served_memory() const { return nullptr; }
};

/// The rank has one replica, which executes the whole program. Warming ranks send it guesses, unless it is one.
std::unique_ptr<Guesser> make_executing_guesser(const approach::GuestSource& source, const WorkerStart& start,
                                                cluster::Communicator& communicator, Mailbox& mailbox);
/// The rank has a replica for each interval that is not yet verified, which jumps to a version of its host's guest.
std::unique_ptr<Guesser> make_jumping_guesser(const approach::GuestSource& source, const WorkerStart& start,
                                              cluster::Communicator& communicator);

}  // namespace tdsim::timediv
