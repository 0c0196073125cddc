// Stands in for the JIT on hosts other than x86-64.
#include "jit/jit.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::logical {

bool host_runs_jit() { return false; }

std::unique_ptr<Jit> make_jit(guest::Process& /*process*/, Interpreter& /*interpreter*/, Warmer* /*warmer*/,
                              uint8_t /*patience*/) {
  throw Error("there is no JIT for this host; use the interpreter");
}

}  // namespace tdsim::logical
