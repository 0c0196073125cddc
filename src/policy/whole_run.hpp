// Measures every instruction, in one gear. In the detailed gear, this is the `exact` policy.
#pragma once

#include <cstdint>
#include <optional>

#include "tdsim/policy/policies.hpp"

namespace tdsim::policy {

class WholeRun : public timediv::Policy {
 public:
  WholeRun(machine::Detail gear, const Options& options) : detail_(gear), fixed_length_(options.interval) {}

  machine::Detail detail() const override { return detail_; }
  std::optional<timediv::Interval> next_interval(const timediv::Outlook& outlook) override;
  void collect(const timediv::Interval& /*interval*/, const machine::Counters& counters) override { sum_ += counters; }
  machine::Counters result() const override { return sum_; }

 private:
  machine::Detail detail_;
  std::optional<uint64_t> fixed_length_;
  InstructionCount next_;
  machine::Counters sum_;
};

}  // namespace tdsim::policy
