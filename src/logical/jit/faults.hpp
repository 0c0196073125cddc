// Lets translated code leave page protection to the host.
#pragma once

namespace tdsim::logical::jit {

class CodeSpace;

/// While one exists, a load or store of this thread's translated code that faults goes to the interpreter instead,
/// which raises the guest's signal. Any other fault is handled as it was before.
class FaultCatcher {
 public:
  explicit FaultCatcher(const CodeSpace& code);
  FaultCatcher(const FaultCatcher&) = delete;
  FaultCatcher& operator=(const FaultCatcher&) = delete;
  ~FaultCatcher();
};

}  // namespace tdsim::logical::jit
