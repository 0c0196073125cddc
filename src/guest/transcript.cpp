#include "tdsim/guest/transcript.hpp"

#include "abi.hpp"
#include "portrait.hpp"
#include "tdsim/support/plain_archive.hpp"

namespace tdsim::guest {

// These are found by their arguments, so they cannot be in an unnamed namespace.

void serialize(auto& archive, Portrait::Thread& thread, unsigned /*version*/) {
  archive& thread.id& thread.name& thread.is_waiting& thread.processor_time& thread.affinity;
}

void serialize(auto& archive, Portrait& portrait, unsigned /*version*/) {
  archive& portrait.program_path& portrait.arguments& portrait.environment& portrait.auxiliary_vector;
  archive& portrait.threads& portrait.asking_thread& portrait.processor_time& portrait.cpus;
  archive& portrait.regions& portrait.heap& portrait.stack& portrait.first_stack_pointer;
  if (!archive.is_exhausted()) archive& portrait.peak_resident;
}

Answer Exchange::record(Host& host, const Request& request, Bookmark& bookmark) {
  *this = {request.service, request.numbers,        request.path, request.second_path, abi::text_of(request.data),
           request.time,    request.pending_signals};
  Request watched = request;
  watched.portray = [&](Portrait& wanted) {
    request.portray(wanted);
    portrait = to_bytes(wanted);
  };
  Answer answer = host.perform(watched, bookmark);
  result = answer.result;
  return answer;
}

Request Exchange::request() const {
  const auto portray = [this](Portrait& wanted) {
    if (!portrait.empty()) wanted = from_bytes<Portrait>(portrait);
  };
  return {service, numbers, path, second_path, std::as_bytes(std::span(data)), time, pending_signals, portray};
}

int64_t held_file_in(const Answer& answer) { return static_cast<int64_t>(answer.value<abi::FileState>().file); }

}  // namespace tdsim::guest
