// Several issue queues, each with ports of its own, and each port with several kinds of unit. The Scheduler knows which
// operations are ready, and this class only where there is room for them.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "mask.hpp"
#include "rob.hpp"
#include "tdsim/machine/machine.hpp"
#include "tdsim/support/bits.hpp"

namespace tdsim::core {

class IssueQueues {
 public:
  struct Placement {
    uint8_t queue = 0;
    uint8_t data_queue = 0;
  };

  explicit IssueQueues(const machine::Machine& machine);

  bool exist() const { return exist_; }
  /// Whether a store's data is an operation of its own.
  bool splits_stores() const { return ports_with_[index_of(machine::Unit::store_data)] != 0; }

  /// Chooses, of the queues that have the unit, the one with the most room. Returns false if all are full.
  [[gnu::always_inline]] bool place(machine::Unit unit, Placement& placement) const {
    if (!choose(unit, placement.queue, [](size_t /*queue*/) { return uint64_t{0}; })) return false;
    return unit != machine::Unit::store || !splits_stores() ||
           choose(machine::Unit::store_data, placement.data_queue,
                  [taken = placement.queue](size_t queue) { return queue == taken ? entry : 0; });
  }
  void allocate(uint8_t queue) { room_[queue] -= entry; }
  void release(uint8_t queue) { room_[queue] += entry; }

  [[gnu::always_inline]] void begin_cycle(Cycle now) {
    free_ports_ = ~PortSet{0};
    if (now >= next_release_) [[unlikely]]
      release_units(now);
  }
  /// Takes an operation out of its queue, through the free port with the fewest other units. Returns false if there is
  /// none. The port is free again in the next cycle, and the unit after its occupancy.
  [[gnu::always_inline]] bool issue(uint8_t queue, machine::Unit unit, uint64_t occupancy, Cycle now) {
    const PortSet ports = free_ports_ & ports_of_[queue] & idle_ports_with_[index_of(unit)];
    if (ports == 0) return false;
    free_ports_ ^= ports & -ports;
    release(queue);
    if (occupancy > 1) [[unlikely]]
      occupy({now + occupancy, ports & -ports, unit});
    return true;
  }
  Cycle next_release() const { return next_release_; }

  /// The queues' entries are restored with their instructions.
  template <class Archive>
  void transfer(Archive& archive) {
    release_units(archive.now());
    archive.size(busy_);
    for (BusyUnit& busy : busy_) {
      archive.time(busy.until);
      archive.value(busy.port);
      archive.value(busy.unit);
    }
    release_units(archive.now());
  }
  void reset();

 private:
  /// A bit for each port. Ports are numbered by how many kinds of unit they have, fewest first.
  using PortSet = uint32_t;
  /// Room is counted in this unit, above the complement of the queue's number. So the highest value names the queue
  /// with the most room, and of equals the first.
  static constexpr uint64_t entry = 256;

  /// The queues that have a unit. If there is only one, it is also the second.
  struct alignas(4) Candidates {
    uint8_t first = 0;
    uint8_t second = 0;
    uint8_t others = 0;  ///< A bit for each.
  };

  struct BusyUnit {
    Cycle until;
    PortSet port = 0;
    machine::Unit unit = machine::Unit::alu;
  };

  static size_t index_of(machine::Unit unit) { return static_cast<size_t>(unit); }

  /// `taken(queue)` is the room that is spoken for already. The first two queues are compared without a branch, since
  /// the host could not predict how many a unit has.
  template <class Taken>
  [[gnu::always_inline]] bool choose(machine::Unit unit, uint8_t& chosen, Taken taken) const {
    const Candidates& queues = candidates_[index_of(unit)];
    uint64_t best = std::max(room_[queues.first] - taken(queues.first), room_[queues.second] - taken(queues.second));
    for (uint64_t rest = queues.others; rest != 0;) {
      const size_t queue = take_lowest(rest);
      best = std::max(best, room_[queue] - taken(queue));
    }
    chosen = static_cast<uint8_t>(~best);
    return best >= entry;
  }

  void occupy(const BusyUnit& busy);
  void release_units(Cycle now);

  bool exist_;
  std::array<uint64_t, machine::max_issue_queues> entries_{};
  std::array<PortSet, machine::max_issue_queues> ports_of_{};
  std::array<PortSet, machine::unit_count> ports_with_{};
  std::array<Candidates, machine::unit_count> candidates_{};

  std::array<uint64_t, machine::max_issue_queues> room_{};
  PortSet free_ports_ = 0;
  std::array<PortSet, machine::unit_count> idle_ports_with_{};
  std::vector<BusyUnit> busy_;
  Cycle next_release_ = Cycle::never();
};

}  // namespace tdsim::core
