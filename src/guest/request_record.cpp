#include "tdsim/guest/request_record.hpp"

#include "abi.hpp"
#include "proc_info.hpp"
#include "tdsim/support/plain_archive.hpp"

namespace tdsim::guest {

// These are found by argument-dependent lookup, so they cannot be in an unnamed namespace.

void serialize(auto& archive, ProcInfo::Thread& thread, unsigned /*version*/) {
  archive& thread.id& thread.name& thread.is_waiting& thread.processor_time& thread.affinity;
}

void serialize(auto& archive, ProcInfo& proc_info, unsigned version) {
  archive& proc_info.program_path& proc_info.arguments& proc_info.environment& proc_info.auxiliary_vector;
  archive& proc_info.threads& proc_info.calling_thread& proc_info.processor_time& proc_info.cpus;
  archive& proc_info.regions& proc_info.heap& proc_info.stack& proc_info.initial_stack_pointer;
  if (version >= 2) archive& proc_info.peak_resident;
  if (version >= 3) archive& proc_info.isa_string;
}

Answer RequestRecord::record(Host& host, const Request& request, JournalCursor& cursor) {
  *this = {request.service, request.numbers,        request.path, request.second_path, abi::text_of(request.data),
           request.time,    request.pending_signals};
  Request watched = request;
  watched.fill_proc_info = [&](ProcInfo& wanted) {
    request.fill_proc_info(wanted);
    proc_info = to_bytes(wanted, current_layout);
  };
  Answer answer = host.perform(watched, cursor);
  result = answer.result;
  return answer;
}

Request RequestRecord::request() const {
  const auto fill_proc_info = [this](ProcInfo& wanted) {
    if (!proc_info.empty()) wanted = from_bytes<ProcInfo>(proc_info, current_layout);
  };
  return {service, numbers, path, second_path, std::as_bytes(std::span(data)), time, pending_signals, fill_proc_info};
}

void RequestRecord::migrate_from(unsigned version) {
  if (!proc_info.empty()) proc_info = to_bytes(from_bytes<ProcInfo>(proc_info, version), current_layout);
}

int64_t held_file_in(const Answer& answer) { return static_cast<int64_t>(answer.value<abi::FileState>().file); }

}  // namespace tdsim::guest
