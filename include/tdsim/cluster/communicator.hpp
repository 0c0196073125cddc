// Typed messages between ranks.
//
// A message is a struct with a static `name`, and a `serialize` unless it is empty. Whatever is interested in a type of
// message subscribes to it, and its handler runs whenever the rank polls. A message that nothing subscribes to is
// dropped, since it is left over from a task that has ended.
#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "tdsim/cluster/endpoint.hpp"
#include "tdsim/cluster/usage.hpp"
#include "tdsim/support/plain_archive.hpp"

namespace tdsim::cluster {

/// The rank that reads the command line, has the guest's files, and hands out all work.
inline constexpr Rank coordinator_rank = 0;

/// A flag that a signal handler sets, on any rank, to stop the run so that it can be resumed.
using Interruption = std::atomic<bool>;

/// Tells rank 0 that the sender's flag has been set.
struct InterruptRequest {
  static constexpr std::string_view name = "interrupt request";
};

class Communicator {
 public:
  /// Says what a rank is waiting for, in words that follow "waiting for". It is called only for the log.
  using Reason = std::function<std::string()>;

  explicit Communicator(Network& network) : endpoint_(network), time_(endpoint_.clock()) {}

  Rank rank() const { return endpoint_.rank(); }
  int size() const { return endpoint_.size(); }
  const CriticalPathClock& clock() const { return endpoint_.clock(); }
  TimeAccount& time() { return time_; }
  Endpoint& endpoint() { return endpoint_; }

  /// Never blocks. A rank may send to itself. Messages from one rank to another arrive in order.
  template <class Message>
  void send(Rank to, const Message& message) {
    if constexpr (std::is_empty_v<Message>) {
      send_bytes(to, Message::name, {});
    } else {
      send_bytes(to, Message::name, to_bytes(message));
    }
  }
  template <class Message>
  void send_to_others(const Message& message) {
    for (Rank to = 0; to < size(); ++to) {
      if (to != rank()) send(to, message);
    }
  }

  /// Handles every message that has arrived. What a handler throws passes through.
  void poll();
  /// Handles exactly one message, once there is one.
  void wait_for_one(const Reason& reason);
  void wait(const Reason& reason) {
    wait_for_one(reason);
    poll();
  }
  /// The number of messages handled so far.
  uint64_t received() const { return received_; }

  /// The next poll that finds the flag set sends one InterruptRequest. The flag may be null.
  void watch(const Interruption* interruption) { interruption_ = interruption; }

 private:
  friend class Subscriptions;
  using Handler = std::function<void(Rank, std::string)>;

  void send_bytes(Rank to, std::string_view name, std::string bytes);
  void handle(Packet packet);

  Endpoint endpoint_;
  TimeAccount time_;
  std::map<std::string_view, Handler> handlers_;  ///< By the name of their message.
  const Interruption* interruption_ = nullptr;
  uint64_t received_ = 0;
};

/// Handlers that last as long as this does. On a rank, each type of message has at most one.
class Subscriptions {
 public:
  explicit Subscriptions(Communicator& communicator) : communicator_(communicator) {}
  Subscriptions(const Subscriptions&) = delete;
  Subscriptions& operator=(const Subscriptions&) = delete;
  ~Subscriptions();

  /// The handler takes the sender's rank and the message.
  template <class Message, class Handler>
  void on(Handler handler) {
    add(Message::name, [handler](Rank from, [[maybe_unused]] std::string bytes) {
      if constexpr (std::is_empty_v<Message>) {
        handler(from, Message());
      } else {
        handler(from, from_bytes<Message>(std::move(bytes)));
      }
    });
  }

 private:
  void add(std::string_view name, Communicator::Handler handler);

  Communicator& communicator_;
  std::vector<std::string_view> names_;
};

}  // namespace tdsim::cluster
