#include "tdsim/job/params.hpp"

#include <algorithm>

#include "tdsim/machine/settings.hpp"
#include "tdsim/support/plain_archive.hpp"

namespace tdsim::job {

/// The machine goes as TOML, so that a new setting needs no code here.
void serialize(auto& archive, Params& params, unsigned /*version*/) {
  std::string toml = archive.is_reading ? "" : machine::to_toml(params.machine, tables::catalog());
  archive& params.command& toml& params.options& params.start& params.warming_begin& params.begin& params.limit;
  archive& params.origin& params.non_roi.edges& params.region_edges;
  if (archive.is_reading) params.machine = machine::from_toml(toml, "rank 0's machine", tables::catalog());
}

Params Params::of(const Job& job) {
  const Spec& spec = job.spec;
  Params params{spec.command_on_machine(), spec.machine, job.options, spec.start};
  params.non_roi = spec.non_roi;
  if (spec.roi) {
    params.set_measured(spec.start.position, InstructionCount::never(), 0);
  } else {
    params.set_measured(spec.begin(), spec.limit(), spec.warming);
  }
  return params;
}

void Params::set_measured(InstructionCount first, InstructionCount end, uint64_t warming) {
  warming_begin = first - std::min(warming, first - start.position);
  origin = begin = first;
  limit = end;
}

Params Params::continued_at(InstructionCount boundary) const {
  Params rest = *this;
  rest.warming_begin = rest.begin = boundary;
  return rest;
}

std::string Params::encode() const { return to_bytes(*this); }

Params Params::decode(std::string bytes) { return from_bytes<Params>(std::move(bytes)); }

uint64_t warming_length(const machine::Machine& machine) {
  return 2000 * machine.last_level().size / machine.last_level().line;
}

}  // namespace tdsim::job
