// The part of a run that has threads on several cores. The guest sees timing there, so one rank simulates all of it.
#pragma once

#include "tdsim/guest/process.hpp"
#include "tdsim/tables/tables.hpp"
#include "tdsim/timediv/job.hpp"

namespace tdsim::timediv {

/// Makes a process seem to end where that part begins, if the machine has several cores.
void stop_before_chip(const Job& job, guest::Process& process);
bool has_stopped_before_chip(const Job& job, const guest::Process& process);

/// Takes the result of the first core up to there, and gives it counters for each core.
void add_idle_cores(const Job& job, Result& result);
/// Then simulates the rest, if the process has stopped before it.
void finish_on_chip(const Job& job, guest::Process& process, tables::Tables& tables, Result& result);

/// For `--roi`. No earlier run can tell where markers will fall, so what lies between regions runs functionally.
/// With warming before them, the guest starts twice, so its host must be able to answer again.
Result run_regions_on_chip(const Job& job, guest::Host& host, guest::Host& real_host);

/// Goes on from a milestone that either of those kept.
Result resume_on_chip(Job job, const Milestone& milestone);

}  // namespace tdsim::timediv
