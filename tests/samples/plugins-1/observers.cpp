// Plug-ins of every kind that count what they are told, in version 1 of the interface.
#include <tdsim/plugin/plugin.hpp>

#include <algorithm>
#include <array>
#include <bitset>

using namespace tdsim::plugin;
using tdsim::Address;

namespace {

/// Predicts the outcome of `distance` conditional branches ago, and checks its speculative history at commit.
struct Echo {
  struct History {
    std::bitset<1024> outcomes;
  };
  struct Prediction {
    bool taken;
    std::bitset<1024> seen;
  };

  explicit Echo(Setup& setup)
      : distance(setup.setting("distance", 1, "How far back it looks", {1, 1024})),
        predicted(setup, "predicted", "Predictions"),
        executed(setup, "executed", "Branches that executed"),
        squashed(setup, "squashed", "Predictions that were squashed"),
        trained(setup, "trained", "Branches that committed"),
        wrong_histories(setup, "wrong_histories", "Those whose history was not that of the committed branches") {
    setup.add_storage(distance);
  }

  Prediction predict(Branch, const History& history) {
    ++predicted;
    return {history.outcomes[distance - 1], history.outcomes};
  }
  void update_history(History& history, Branch branch, Outcome outcome) const {
    if (branch.is_conditional()) (history.outcomes <<= 1)[0] = outcome.taken;
  }
  void on_execute(Branch, Outcome, const Prediction&) { ++executed; }
  void on_squash(Branch, const Prediction&) { ++squashed; }
  void train(Branch, Outcome outcome, const History& history, const Prediction& prediction) {
    ++trained;
    wrong_histories += prediction.seen != committed || history.outcomes != committed;
    (committed <<= 1)[0] = outcome.taken;
  }

  size_t distance;
  std::bitset<1024> committed;
  Counter predicted, executed, squashed, trained, wrong_histories;
};

/// Guesses that a jump goes where it went last time.
struct LastTarget {
  explicit LastTarget(Setup& setup) : targets(setup, 4096), calls(setup, "calls", "Indirect calls") {}

  Address predict_indirect(Branch branch) const { return targets[branch.pc.value() / 2 % targets.size()]; }
  void train(Branch branch, Outcome outcome) {
    calls += branch.kind == BranchKind::indirect_call;
    targets[branch.pc.value() / 2 % targets.size()] = outcome.target;
  }

  Array<Address> targets;
  Counter calls;
};

struct DirectBtb {
  explicit DirectBtb(Setup& setup)
      : learns(setup.setting("learns", 1, "Whether it keeps any target", {0, 1}) != 0), targets(setup, 4096) {}

  Address predict_target(Branch branch) const { return targets[branch.pc.value() / 2 % targets.size()]; }
  void train(Branch branch, Outcome outcome) {
    if (learns && outcome.taken) targets[branch.pc.value() / 2 % targets.size()] = outcome.target;
  }

  bool learns;
  Array<Address> targets;
};

struct Ahead {
  explicit Ahead(Setup& setup)
      : bytes(setup.setting("bytes", 0, "How far ahead it prefetches, or 0")),
        level(static_cast<Level>(setup.setting("level", 0, "Own, next or last", {0, 2}))),
        hits(setup, "hits", "Loads that hit"),
        misses(setup, "misses", "Loads that missed"),
        translated(setup, "translated", "Those whose two addresses differ, but not within the page"),
        fills(setup, "fills", "Fills"),
        fill_cycles(setup, "fill_cycles", "Their latencies"),
        evictions(setup, "evictions", "Evictions") {}

  void on_access(const Access& access, Prefetches& out) {
    if (access.kind != AccessKind::load) return;
    ++(access.hit ? hits : misses);
    const uint64_t difference = access.virtual_address.value() ^ access.physical_address.value();
    translated += !access.hit && difference != 0 && difference % 4096 == 0;
    if (bytes != 0) out.add(access.address + bytes, level);
  }
  void on_fill(const Fill&, const Timing& timing, Prefetches&) {
    ++fills;
    fill_cycles += timing.latency;
  }
  void on_eviction(const Eviction&) { ++evictions; }

  uint64_t bytes;
  Level level;
  Counter hits, misses, translated, fills, fill_cycles, evictions;
};

struct Ages {
  struct Line {
    uint8_t age = 255;
  };

  static void on_hit(const Reference&, Set<Line> set, size_t way) {
    const uint8_t own = set[way].age;
    for (Line& line : set) line.age += line.age < own;
    set[way].age = 0;
  }
  static size_t find_victim(const Reference&, Set<Line> set) {
    return std::ranges::max_element(set, {}, &Line::age) - set.begin();
  }
  static void on_fill(const Reference& reference, Set<Line> set, size_t way) {
    // The victim was the oldest, so all the others age.
    on_hit(reference, set, way);
  }
};

/// Keeps the first lines that it gets.
struct Frozen {
  explicit Frozen(Setup& setup) : second_core(setup, "second_core", "Fills by core 1") {}

  void on_hit(const Reference&, Set<>, size_t) {}
  bool bypasses(const Reference&, Set<>) { return true; }
  size_t find_victim(const Reference&, Set<>) { return 0; }
  void on_fill(const Reference& reference, Set<>, size_t) { second_core += reference.core == 1; }

  Counter second_core;
};

const Register<Echo> echo("echo");
const Register<LastTarget> last_target("last_target");
const Register<DirectBtb> direct("direct");
const Register<Ahead> ahead("ahead");
const Register<Ages> ages("ages");
const Register<Frozen> frozen("frozen");

}  // namespace
