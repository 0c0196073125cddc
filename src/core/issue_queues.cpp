#include "issue_queues.hpp"

#include <bit>
#include <utility>

namespace tdsim::core {

IssueQueues::IssueQueues(const machine::Machine& machine) : exist_(machine.port_units() != 0) {
  std::vector<std::pair<machine::UnitSet, size_t>> ports;
  for (size_t queue = 0; queue < machine.queues.size(); ++queue) {
    entries_.at(queue) = machine.queues.at(queue).entries * entry + (entry - 1 - queue);
    for (const machine::UnitSet units : machine.queues.at(queue).ports) ports.emplace_back(units, queue);
  }
  std::ranges::stable_sort(ports, {}, [](const auto& port) { return std::popcount(port.first); });
  std::array<uint64_t, machine::unit_count> queues_with{};
  for (size_t port = 0; port < ports.size(); ++port) {
    const auto [units, queue] = ports[port];
    ports_of_.at(queue) |= PortSet{1} << port;
    for (uint64_t rest = units; rest != 0;) {
      const size_t unit = take_lowest(rest);
      ports_with_.at(unit) |= PortSet{1} << port;
      queues_with.at(unit) |= 1U << queue;
    }
  }
  for (size_t unit = 0; unit < machine::unit_count; ++unit) {
    uint64_t rest = queues_with.at(unit);
    Candidates& queues = candidates_.at(unit);
    if (rest != 0) queues.first = queues.second = static_cast<uint8_t>(take_lowest(rest));
    if (rest != 0) queues.second = static_cast<uint8_t>(take_lowest(rest));
    queues.others = static_cast<uint8_t>(rest);
  }
  reset();
}

void IssueQueues::occupy(const BusyUnit& busy) {
  busy_.push_back(busy);
  idle_ports_with_.at(index_of(busy.unit)) &= ~busy.port;
  next_release_ = std::min(next_release_, busy.until);
}

void IssueQueues::release_units(Cycle now) {
  std::erase_if(busy_, [now](const BusyUnit& busy) { return busy.until <= now; });
  idle_ports_with_ = ports_with_;
  next_release_ = Cycle::never();
  for (const BusyUnit& busy : busy_) {
    idle_ports_with_.at(index_of(busy.unit)) &= ~busy.port;
    next_release_ = std::min(next_release_, busy.until);
  }
}

void IssueQueues::reset() {
  room_ = entries_;
  release_units(Cycle::never());
}

}  // namespace tdsim::core
