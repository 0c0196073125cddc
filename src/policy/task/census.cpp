#include "task/census.hpp"

#include <algorithm>
#include <map>
#include <utility>

namespace tdsim::policy {
namespace {

// For DBSCAN. Signatures are so far apart if about 4% of their instructions are in other blocks.
constexpr float radius = 0.12F;
constexpr uint64_t core_instances = 4;

/// DBSCAN follows a chain of neighbours however far it leads, and the model can only correct for so much.
statistics::Clustering narrowed(const statistics::Clustering& clustering, const statistics::Points& points) {
  statistics::Clustering parts{clustering.labels};
  for (const std::vector<size_t>& members : clustering.members()) {
    statistics::Leaders centres(signature_size, 4 * radius);
    for (const size_t member : members)
      parts.labels[member] = static_cast<uint32_t>(parts.count + centres.add(points[member]));
    parts.count += centres.followers().size();
  }
  return parts;
}

struct TypeTally {
  Amount amount;
  statistics::Leaders leaders{signature_size, radius / 2};
  std::vector<uint64_t> instructions;  ///< By leader.

  bool wants_signatures() const { return amount.instances < 32 || !amount.is_short(); }

  TypeCensus conclude(TaskType type) const {
    const statistics::Clustering clustering =
        narrowed(statistics::dbscan(leaders.points(), leaders.followers(), radius, core_instances), leaders.points());
    TypeCensus census{type, amount, leaders.points(), clustering.labels, std::vector<Amount>(clustering.count)};
    for (size_t leader = 0; leader < instructions.size(); ++leader) {
      census.clusters[clustering.labels[leader]].instances += leaders.followers()[leader];
      census.clusters[clustering.labels[leader]].instructions += instructions[leader];
    }
    return census;
  }
};

class CensusTaker {
 public:
  CensusTaker(timediv::Replay& replay, const Landmarks& landmarks)
      : replay_(replay),
        hart_(replay.process().hart()),
        tracker_(landmarks),
        blocks_(replay.process().memory()),
        gears_(replay.process(), replay.job().method.engine, {&tracker_, &blocks_}) {
    tracker_.on_change = [this](const isa::Hart&) {
      look(true);
      return false;
    };
    tracker_.on_leaving_kernel = [this](const isa::Hart& hart) {
      if (hart.registers[isa::tp] != thread_) look(false);
    };
  }

  void count(const timediv::Interval& part, uint64_t leg_length, std::vector<Leg>& legs) {
    replay_.run_functional(gears_, part.begin);
    is_measuring_ = false;
    look(true);
    is_measuring_ = true;
    for (InstructionCount begin = part.begin; begin < part.end; begin = hart_.executed) {
      const uint64_t tasks = tracker_.tasks_begun();
      work_ = 0;
      while (hart_.executed < part.end && (work_ < leg_length || part.end - hart_.executed < leg_length / 2)) {
        replay_.run_functional(gears_, std::min(part.end, hart_.executed + longest_instance));
        look(hart_.executed == part.end);
      }
      legs.push_back({{begin, hart_.executed}, work_, tracker_.tasks_begun() - tasks});
    }
    is_measuring_ = false;
  }

  std::vector<TypeCensus> types() const {
    std::vector<TypeCensus> all;
    all.reserve(tallies_.size());
    for (const auto& [type, tally] : tallies_) all.push_back(tally.conclude(type));
    return all;
  }

 private:
  struct Instance {
    Tracker::Pursuit pursuit;
    uint64_t instructions = 0;
    SignatureSum signature;
  };

  /// Gives all since the last look to the thread that was running.
  void look(bool ends_instance) {
    Instance& instance = instances_[thread_];
    const uint64_t count = hart_.executed - std::exchange(looked_, hart_.executed);
    instance.instructions += count;
    work_ += instance.pursuit.is_work ? count : 0;
    if (is_signing_) harvest(&instance.signature);
    if (ends_instance || instance.instructions >= longest_instance) close(instance);

    thread_ = hart_.registers[isa::tp];
    const Tracker::Pursuit pursuit = instances_[thread_].pursuit = tracker_.pursuit_of(hart_);
    const bool was_signing =
        std::exchange(is_signing_, !pursuit.is_in_runtime && tallies_[pursuit.type].wants_signatures());
    if (is_signing_ && !was_signing) harvest(nullptr);
  }

  void harvest(SignatureSum* sum) {
    for (logical::Blocks::Block& block : blocks_.all()) {
      if (block.instructions == 0) continue;
      while (signatures_.size() <= block.index)
        signatures_.push_back(signature_of_block(blocks_.all()[signatures_.size()].last.value()));
      if (sum != nullptr) sum->add(signatures_[block.index], block.instructions);
      block.instructions = 0;
    }
  }

  void close(Instance& instance) {
    const Instance closed = std::exchange(instance, {});
    if (closed.pursuit.is_in_runtime || closed.instructions == 0 || !is_measuring_) return;
    TypeTally& tally = tallies_[closed.pursuit.type];
    ++tally.amount.instances;
    tally.amount.instructions += closed.instructions;
    if (closed.signature.instructions() == 0) return;
    const size_t leader = tally.leaders.add(closed.signature.mean());
    tally.instructions.resize(tally.leaders.followers().size());
    tally.instructions[leader] += closed.instructions;
  }

  timediv::Replay& replay_;
  const isa::Hart& hart_;
  Tracker tracker_;
  logical::Blocks blocks_;
  logical::FastGears gears_;
  std::vector<Signature> signatures_;  ///< By block.

  std::map<uint64_t, Instance> instances_;  ///< By thread.
  uint64_t thread_ = 0;
  InstructionCount looked_;
  bool is_signing_ = false;
  bool is_measuring_ = false;
  uint64_t work_ = 0;
  std::map<TaskType, TypeTally> tallies_;
};

}  // namespace

Census take_census(timediv::Sampler& sampler, uint64_t leg_length) {
  const timediv::Course& course = sampler.course();
  Census census{find_landmarks(sampler)};
  const std::unique_ptr<timediv::Replay> replay = sampler.replay();
  const auto taker = std::make_unique<CensusTaker>(*replay, census.landmarks);
  for (const timediv::Interval& part : course.measured) taker->count(part, leg_length, census.legs);
  census.types = taker->types();
  std::erase_if(census.types, [](const TypeCensus& type) { return type.clusters.empty() || type.amount.is_short(); });
  if (!census.legs.empty())
    census.legs.back().ends_run = census.legs.back().span.end == course.length && course.is_whole;
  return census;
}

}  // namespace tdsim::policy
