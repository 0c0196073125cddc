// Rank 0's part in a run that is divided without verification: it assigns the intervals, and adds them up in order.
#pragma once

#include <map>

#include "approximate/messages.hpp"
#include "tdsim/approach/planner.hpp"
#include "tdsim/policy/engine.hpp"

namespace tdsim::run::approximate {

/// The intervals before some number, added up.
struct Totals {
  uint64_t next = 0;
  policy::DivisionResults results;
  core::RunProfile profile;
  IntervalReport::Seam last_seam;
  uint64_t simulated = 0;

  void serialize(auto& archive, unsigned /*version*/) { archive& next& results& profile& last_seam& simulated; }
};

/// It works whenever the communicator is polled. The engine keeps its resume point, as a note.
class Coordinator {
 public:
  Coordinator(policy::Engine& engine, const policy::Division& division, const job::Monitor& monitor,
              cluster::Communicator& communicator, const cluster::Hosts& hosts);

  const Plan& plan() const { return plan_; }
  uint64_t resumed_instructions() const { return resumed_instructions_; }
  Totals finish();

 private:
  void begin();
  void assign(cluster::Rank rank);
  bool may_resume_at(uint64_t number) const;
  void finish_if_done();
  void add(const IntervalReport& report);

  policy::Engine& engine_;
  const job::Monitor& monitor_;
  cluster::Communicator& communicator_;
  Plan plan_;
  std::string note_name_;
  Totals totals_;
  uint64_t all_instructions_;
  uint64_t resumed_instructions_ = 0;
  uint64_t next_to_assign_ = 0;
  std::optional<approach::Planner> planner_;
  int ready_ranks_ = 0;
  uint64_t unreported_ = 0;
  bool awaits_tables_ = false;
  std::map<uint64_t, IntervalReport> early_reports_;
  cluster::Subscriptions subscriptions_{communicator_};
};

}  // namespace tdsim::run::approximate
