// Follows a guest into a region of its code, and out again.
#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <vector>

#include "tdsim/guest/process.hpp"
#include "tdsim/logical/instruments.hpp"

namespace tdsim::logical {

/// A visit begins at the entry, and takes in all that is called from there. One to a function ends on its return.
struct CodeRegion {
  Address entry;

  // For a range of addresses.
  std::vector<guest::Range> code;
  /// Where its branches lead out to, and its end.
  std::vector<Address> exits;
  /// The instructions in it that return.
  std::vector<Address> returns;

  /// The entries of the compiler's clones of a function. A call to one is a visit too.
  std::vector<Address> clones;

  bool is_function() const { return code.empty(); }
  bool begins_at(Address pc) const { return pc == entry || std::ranges::count(clones, pc) != 0; }

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& entry& code& exits& returns& clones;
  }
};

class Visits {
 public:
  static constexpr uint64_t most = 10'000'000;

  Visits(CodeRegion region, const guest::Process& process, Places& places);

  /// True if a visit has begun or ended. Throws Error once there are too many.
  bool arrive(const isa::Hart& hart);
  void leave_kernel(const isa::Hart& hart);
  /// Call once the guest has run.
  void conclude(InstructionCount position) { note_edge(false, position); }

  uint64_t begun() const { return beginnings_.size(); }
  uint64_t begun_before(InstructionCount position) const;
  uint64_t ended() const { return ended_; }
  bool is_inside() const { return edges_.size() % 2 != 0; }
  /// Where each stretch of the run that is in the region begins and ends. Other threads may cut a visit into several.
  const std::vector<InstructionCount>& edges() const { return edges_; }

 private:
  struct Frame {
    uint64_t stack = 0;
    Address returns_to = Address::never();
  };
  using Frames = std::vector<Frame>;

  bool leaves(const Frames& frames, const isa::Hart& hart) const;
  bool leave(Frames& frames, const isa::Hart& hart);
  bool enter(Frames& frames, const isa::Hart& hart);
  void expect_return(Frame& frame, const isa::Hart& hart);
  void note_edge(bool is_inside_now, InstructionCount position);

  CodeRegion region_;
  const guest::Process* process_;
  Places* places_;
  std::map<int32_t, Frames> threads_;
  std::vector<InstructionCount> edges_;
  std::vector<InstructionCount> beginnings_;
  uint64_t ended_ = 0;
};

/// Follows all visits, and halts the gears once so many have ended.
class VisitWatcher final : public Watcher {
 public:
  VisitWatcher(const CodeRegion& region, guest::Process& process, uint64_t wanted = ~uint64_t{0})
      : visits(region, process, places), wanted_(wanted) {
    visits.arrive(process.hart());
  }

  bool arrive(const isa::Hart& hart) override { return visits.arrive(hart) && is_done(); }
  void leave_kernel(const isa::Hart& hart) override { visits.leave_kernel(hart); }
  bool is_done() const { return visits.ended() >= wanted_; }

  Visits visits;

 private:
  uint64_t wanted_;
};

}  // namespace tdsim::logical
