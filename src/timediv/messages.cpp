#include "messages.hpp"

#include <new>

namespace tdsim::timediv {

Briefing Briefing::on(const Job& job) {
  return {
      job.command,       machine::to_toml(job.machine, tables::catalog()), job.begin,     job.limit,        job.gaps,
      job.method,        job.start ? job.start->state : StateChange(),     job.departure, job.region_edges, job.origin,
      job.warming_before};
}

Job Briefing::job(const Interruption* interruption) const {
  Job job{.command = command,
          .machine = machine::from_toml(machine, "rank 0's machine", tables::catalog()),
          .departure = departure,
          .begin = begin,
          .limit = limit,
          .gaps = gaps,
          .region_edges = region_edges,
          .method = method,
          .interruption = interruption,
          .origin = origin,
          .warming_before = warming_before};
  if (!start.tables.empty()) job.start = {.boundary = begin, .state = start};
  return job;
}

Failure Failure::of(const std::exception& error) {
  const bool lacks_memory = dynamic_cast<const std::bad_alloc*>(&error) != nullptr;
  return {lacks_memory ? "a rank ran out of memory; put fewer ranks on each host" : error.what()};
}

}  // namespace tdsim::timediv
