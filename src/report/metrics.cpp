// The means and rates that follow from the counters.
#include <algorithm>

#include "figures.hpp"
#include "tdsim/machine/dram_device.hpp"

namespace tdsim::report {
namespace {

class MetricList {
 public:
  MetricList(const RunRecord& run, const machine::Counters& counters)
      : machine_(run.spec.machine),
        counters_(component_counters(run, counters)),
        cycles_(run.result.counters["cycles"]) {}

  std::vector<Metric> all() && {
    for (const std::string queue : {"target_queue", "fetch_queue", "rob", "issue_queue", "load_queue", "store_queue"})
      add("occupancy.mean_" + queue, "Mean entries in use", "occupancy." + queue, cycles_);
    for (const std::string cache : {"l1i", "l1d", "l2", "l3"}) {
      add(cache + ".mean_miss_cycles", "Mean cycles from a miss or a prefetch to its fill", cache + ".fill_cycles",
          count(cache + ".fills"));
      add(cache + ".miss_parallelism", "Mean fills on their way, while there is any", cache + ".fill_cycles",
          count(cache + ".filling_cycles"));
      add(cache + ".prefetch_accuracy", "The share of prefetched lines that were used", cache + ".useful_prefetches",
          count(cache + ".prefetches"));
    }
    add("paging.mean_walk_cycles", "Mean cycles of a page walk", "paging.walk_cycles", count("paging.walks"));
    if (machine_.vector.exists()) add_vector_unit();
    if (machine_.dram.exists()) add_dram();
    return std::move(metrics_);
  }

 private:
  const NamedCounter* find(std::string_view name) const {
    const auto found = std::ranges::find(counters_, name, &NamedCounter::name);
    return found != counters_.end() ? &*found : nullptr;
  }
  uint64_t count(std::string_view name) const { return find(name) != nullptr ? find(name)->value : 0; }

  /// Adds a counter divided by `whole`, if the run has that counter.
  void add(std::string name, std::string_view description, std::string_view counter, uint64_t whole, double scale = 1) {
    if (find(counter) != nullptr)
      metrics_.push_back({std::move(name), description, scale * ratio(count(counter), whole)});
  }

  void add_vector_unit() {
    add("vector.mean_elements", "Mean elements of a vector instruction", "vector.elements",
        count("vector.instructions"));
    add("vector.lane_utilization", "The share of the lanes that held an active element", "vector.elements",
        count("vector.lanes"));
    const auto add_pipes = [this](const std::string& kind, std::string_view description,
                                  uint64_t machine::VectorUnit::*pipes) {
      uint64_t all = 0;
      for (uint64_t cpu = 0; cpu < machine_.core.count; ++cpu) all += machine_.of_core(cpu).vector.*pipes;
      add("vector." + kind + "_utilization", description, "vector." + kind + "_cycles", cycles_ * all);
    };
    add_pipes("arithmetic", "The share of the time in which an arithmetic pipe was held", &machine::VectorUnit::pipes);
    add_pipes("load", "The same for the load pipes", &machine::VectorUnit::load_pipes);
    add_pipes("store", "The same for the store pipes", &machine::VectorUnit::store_pipes);
  }

  void add_dram() {
    const machine::DramDevice& device = machine::device_of(machine_.dram.standard);
    const double cycles_per_ns = ratio(machine_.core.clock_mhz, 1000);
    add("dram.gigabytes_per_second", "Data read and written", "dram.bursts", cycles_,
        machine::DramDevice::burst_bytes * cycles_per_ns);
    add("dram.bus_utilization", "The share of the time in which a channel carried data", "dram.bursts",
        cycles_ * machine_.dram.channels, ratio(device.burst * machine_.core.clock_mhz, device.clock_mhz));
    add("dram.row_hit_rate", "The share of reads and writes that found their row open", "dram.row_hits",
        count("dram.row_hits") + count("dram.row_misses") + count("dram.row_conflicts"));
    add("dram.mean_read_wait_ns", "Mean nanoseconds from a read's arrival to its command, opening its row included",
        "dram.read_wait_cycles", count("dram.reads"), 1 / cycles_per_ns);
  }

  const machine::Machine& machine_;
  std::vector<NamedCounter> counters_;
  uint64_t cycles_;
  std::vector<Metric> metrics_;
};

}  // namespace

std::vector<Metric> metrics_of(const RunRecord& run, const machine::Counters& counters) {
  return MetricList(run, counters).all();
}

}  // namespace tdsim::report
