// The files of /proc that hold figures, laid out as proc(5) gives them. Times are in nanoseconds.
#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "proc_info.hpp"

namespace tdsim::guest {

std::string maps_text(const ProcInfo& proc_info, const std::function<std::string(FileId)>& path_of);
std::string stat_text(const ProcInfo& proc_info, const ProcInfo::Thread& thread, uint64_t processor_time);
std::string statm_text(const ProcInfo& proc_info);
std::string status_text(const ProcInfo& proc_info, const ProcInfo::Thread& thread);

std::string memory_text();
std::string system_stat_text(const ProcInfo& proc_info, uint64_t uptime);
std::string uptime_text(const ProcInfo& proc_info, uint64_t uptime);
std::string version_text();
std::string processors_text(const ProcInfo& proc_info);

// The two ways in which Linux writes a set of CPUs.

std::string cpu_mask_text(uint64_t set, uint32_t cpus);
std::string cpu_list_text(uint64_t set);

}  // namespace tdsim::guest
