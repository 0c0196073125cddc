// Turns messages into packets and back.
#pragma once

#include <optional>

#include "messages.hpp"
#include "tdsim/cluster/endpoint.hpp"

namespace tdsim::timediv {

class Post {
 public:
  explicit Post(cluster::Network& network) : endpoint_(network) {}

  cluster::Rank rank() const { return endpoint_.rank(); }
  int ranks() const { return endpoint_.size(); }
  const cluster::CriticalPathClock& clock() const { return endpoint_.clock(); }

  void send(cluster::Rank to, const Message& message);
  void send_to_others(const Message& message);
  std::optional<Letter> poll();
  Letter wait();

 private:
  cluster::Endpoint endpoint_;
};

}  // namespace tdsim::timediv
