#include "plan.hpp"

#include <algorithm>
#include <utility>

#include "tdsim/checkpoint/departure.hpp"
#include "tdsim/checkpoint/making.hpp"
#include "tdsim/checkpoint/past.hpp"
#include "tdsim/checkpoint/rehearsal.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/plain_archive.hpp"

namespace tdsim::substitute {
namespace {

/// A group starts from tables that the original has warmed, in which a variant's code and branches are unknown. With
/// so many instructions, learning them takes under a thousandth of its cycles.
constexpr uint64_t smallest_group = 1'000'000;
constexpr uint64_t most_groups = 256;
/// Room for the overlap.
constexpr uint64_t checkpoint_lead = 20'000;

class Profiler final : public logical::Watcher {
 public:
  Profiler(const logical::CodeRegion& region, guest::Process& process)
      : visits(region, process, places), process_(process) {
    visits.arrive(process.hart());
  }

  bool arrive(const isa::Hart& hart) override {
    visits.arrive(hart);
    return false;
  }
  void leave_kernel(const isa::Hart& hart) override {
    visits.leave_kernel(hart);
    has_threads |= process_.has_threads();
  }

  logical::Visits visits;
  bool has_threads = false;

 private:
  const guest::Process& process_;
};

/// Threads interleave otherwise under a variant, so that no later checkpoint would fit it.
std::vector<Group> groups_of(const logical::Visits& visits, bool has_threads) {
  const std::vector<InstructionCount>& edges = visits.edges();
  uint64_t total = 0;
  for (size_t edge = 0; edge < edges.size(); edge += 2) total += edges[edge + 1] - edges[edge];
  const uint64_t wanted = std::max(smallest_group, total / most_groups);

  std::vector<Group> groups;
  for (size_t edge = 0; edge < edges.size(); edge += 2) {
    if (groups.empty() || (!has_threads && groups.back().instructions >= wanted && total >= wanted / 2)) {
      const InstructionCount earliest = groups.empty() ? InstructionCount(0) : groups.back().end;
      groups.push_back({edges[edge] - std::min(checkpoint_lead, edges[edge] - earliest)});
    }
    Group& group = groups.back();
    ++group.visits;
    group.instructions += edges[edge + 1] - edges[edge];
    group.end = edges[edge + 1];
    total -= edges[edge + 1] - edges[edge];
  }
  if (has_threads) groups.front().visits = visits.begun();
  return groups;
}

Plan profile(const timediv::Job& job, const logical::CodeRegion& region) {
  constexpr uint64_t stride = 50'000'000;
  const std::unique_ptr<guest::Host> host = job.make_host(checkpoint::rehearsal_of(job));
  guest::Process process(job.command, *host);
  Profiler profiler(region, process);
  logical::FastGears gears(process, job.method.engine, {&profiler});
  while (!process.has_ended()) {
    gears.run_functional(process.position() + stride);
    job.on_progress({process.position().value()});
  }
  profiler.visits.conclude(process.position());
  Plan plan{groups_of(profiler.visits, profiler.has_threads), process.position()};
  const std::vector<InstructionCount>& edges = profiler.visits.edges();
  for (size_t edge = 0; edge < edges.size(); edge += 2)
    plan.longest_visit = std::max(plan.longest_visit, edges[edge + 1] - edges[edge]);
  if (profiler.has_threads) plan.longest_visit = plan.groups.front().instructions;
  return plan;
}

bool serves(const checkpoint::Store& store, const checkpoint::Heading& wanted, const timediv::Job& job) {
  return store.heading().purpose == wanted.purpose && store.heading().has_machine(job.machine);
}

std::filesystem::path directory_for(const Request& request, const checkpoint::Heading& wanted) {
  for (int number = 0;; ++number) {
    std::filesystem::path directory = number == 0 ? request.store : request.store / fmt::format("region-{}", number);
    if (!checkpoint::Store::is_in(directory)) return directory;
    const checkpoint::Store store(directory);
    const bool is_wanted = serves(store, wanted, request.job);
    if (number == 0 || is_wanted) checkpoint::require_same_run(store, request.job);
    if (is_wanted) return directory;
  }
}

}  // namespace

Prepared prepare(const Request& request, const std::vector<Variant>& variants) {
  const auto heading = checkpoint::Heading::of(request.job, request.options, "--region " + request.region);
  const std::filesystem::path directory = directory_for(request, heading);
  std::optional<checkpoint::Store> store;
  if (checkpoint::Store::is_in(directory)) store.emplace(directory);
  const bool is_reused = store && store->is_finished();

  timediv::Job job = request.job;
  if (is_reused) checkpoint::depart_from(*store, 1, job);
  Site site = find_site(job, request.region);
  // A store of format 1 has its own guest, but its variants are built as any others are.
  site.revision = guest::Revision::current;
  if (!site.opening) throw Error("the guest never comes to {}; give a --region that it runs", request.region);
  std::vector<Fitted> fitted(variants.size());
  std::ranges::transform(variants, fitted.begin(), [&site](const Variant& variant) { return variant.fit(site); });
  for (const Fitted& one : fitted) std::ranges::for_each(one.warnings, job.surroundings.warn);
  if (is_reused) return {*store, from_bytes<Plan>(store->note()), std::move(site), std::move(fitted), true};

  Plan plan = profile(job, site.region);
  checkpoint::Spots spots;
  for (const Group& group : plan.groups) spots.positions.push_back(group.checkpoint);
  job.surroundings = checkpoint::rehearsal_of(job);
  job.surroundings.warn = request.job.surroundings.warn;
  checkpoint::make_store(job, directory, heading, spots, to_bytes(plan));
  return {checkpoint::Store(directory), std::move(plan), std::move(site), std::move(fitted)};
}

}  // namespace tdsim::substitute
