#include "tdsim/timediv/farm.hpp"

#include <deque>
#include <exception>
#include <utility>

#include "farmhand.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::timediv {
namespace {

/// MPI counts bytes in an int.
constexpr size_t largest_order_part = size_t{256} << 20;

class Farmer {
 public:
  Farmer(const Chores& chores, cluster::Network& network)
      : chores_(chores), post_(network), timesheet_(post_.clock()), numbers_(static_cast<size_t>(post_.ranks())) {}

  Harvest run() {
    post_.send_to_others(Hiring{chores_.trade});
    try {
      chores_.ranks_for_each == 0 ? work() : work_in_step();
    } catch (...) {
      dismiss();
      throw;
    }
    return dismiss();
  }

 private:
  void work() {
    for (cluster::Rank rank = 1; rank < post_.ranks(); ++rank) hand_out(rank);
    const auto tend = [this] {
      while (std::optional<Letter> letter = post_.poll()) take(std::move(*letter));
    };
    while (std::optional<std::string> order = chores_.next_order()) {
      const size_t number = orders_++;
      const Timesheet::Entry entry(timesheet_, Activity::detailed);
      chores_.take_findings(number, chores_.chore(std::move(*order), tend));
      tend();
    }
    while (busy_ != 0) take(post_.wait());
  }

  /// Rank 0 prepares the next order while the others are at work.
  void work_in_step() {
    const Timesheet::Entry entry(timesheet_, Activity::logical);
    for (; const std::optional<std::string> order = chores_.next_order(); ++orders_) {
      while (busy_ != 0) take(post_.wait());
      for (cluster::Rank rank = 1; rank < chores_.ranks_for_each; ++rank) send(rank, orders_, *order);
      chores_.take_findings(orders_, chores_.chore(*order, [] {}));
    }
    while (busy_ != 0) take(post_.wait());
  }

  void hand_out(cluster::Rank rank) {
    if (const std::optional<std::string> order = chores_.next_order()) send(rank, orders_++, *order);
  }

  void send(cluster::Rank rank, size_t number, const std::string& order) {
    numbers_[static_cast<size_t>(rank)] = number;
    ++busy_;
    for (size_t begin = 0; begin <= order.size(); begin += largest_order_part)
      post_.send(rank, OrderPart{order.substr(begin, largest_order_part), order.size() - begin < largest_order_part});
  }

  void take(Letter letter) {
    if (const auto* failure = std::get_if<Failure>(&letter.message)) throw Error("{}", failure->message);
    --busy_;
    chores_.take_findings(numbers_[static_cast<size_t>(letter.from)],
                          std::move(std::get<Findings>(letter.message).bytes));
    if (chores_.ranks_for_each == 0) hand_out(letter.from);
  }

  Harvest dismiss() {
    Harvest harvest{std::vector<RankUsage>(numbers_.size()), post_.clock().now()};
    post_.send_to_others(Stop{});
    for (int left = post_.ranks() - 1; left != 0;) {
      const Letter letter = post_.wait();
      if (const auto* farewell = std::get_if<Farewell>(&letter.message)) {
        harvest.ranks[static_cast<size_t>(letter.from)] = farewell->usage;
        --left;
      }
    }
    harvest.ranks.front() = timesheet_.usage();
    return harvest;
  }

  const Chores& chores_;
  Post post_;
  Timesheet timesheet_;
  std::vector<size_t> numbers_;  ///< Of the order that each rank has.
  size_t orders_ = 0;
  size_t busy_ = 0;
};

struct Dismissed {};

}  // namespace

Harvest farm_out(const Chores& chores, cluster::Network& network) { return Farmer(chores, network).run(); }

void work_on_farm(const Chore& chore, Post& post, Timesheet& timesheet) {
  // Nothing but the word to stop comes to a rank that is at work.
  const auto tend = [&post] {
    if (post.poll()) throw Dismissed{};
  };
  for (std::string order;;) {
    const Letter letter = post.wait();
    const auto* part = std::get_if<OrderPart>(&letter.message);
    if (part == nullptr) break;
    try {
      order += part->bytes;
      const Timesheet::Entry entry(timesheet, Activity::detailed);
      if (part->is_last) post.send(coordinator_rank, Findings{chore(std::exchange(order, {}), tend)});
    } catch (const Dismissed&) {
      break;
    } catch (const std::exception& error) {
      post.send(coordinator_rank, Failure::of(error));
    }
  }
  post.send(coordinator_rank, Farewell{timesheet.usage()});
}

}  // namespace tdsim::timediv
