#include "plan.hpp"

#include <algorithm>
#include <utility>

#include "tdsim/checkpoint/create.hpp"
#include "tdsim/checkpoint/replay_host.hpp"
#include "tdsim/checkpoint/start.hpp"
#include "tdsim/job/dry_run.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/plain_archive.hpp"

namespace tdsim::substitute {
namespace {

/// A group starts from tables that the original has warmed, which do not know a variant's code and branches. In a group
/// of this many instructions, learning them takes under a thousandth of the cycles.
constexpr uint64_t min_group_length = 1'000'000;
constexpr uint64_t max_groups = 256;
/// A checkpoint lies this many instructions before its group's first visit, to leave room for the overlap.
constexpr uint64_t checkpoint_lead = 20'000;

class Profiler final : public logical::BreakpointHandler {
 public:
  Profiler(const logical::CodeRegion& region, guest::Process& process)
      : visits(region, process, breakpoints), process_(process) {
    visits.take_breakpoint(process.hart());
  }

  bool on_breakpoint(const isa::Hart& hart) override {
    visits.take_breakpoint(hart);
    return false;
  }
  void on_kernel_exit(const isa::Hart& hart) override {
    visits.take_kernel_exit(hart);
    has_threads |= process_.has_threads();
  }

  logical::Visits visits;
  bool has_threads = false;

 private:
  const guest::Process& process_;
};

/// Divides the visits into groups of about equal length. A guest with threads gets one group, since a variant changes
/// how they interleave, and no later checkpoint would be valid for it.
std::vector<Group> groups_of(const logical::Visits& visits, bool has_threads) {
  const std::vector<InstructionCount>& edges = visits.edges();
  uint64_t total = 0;
  for (size_t edge = 0; edge < edges.size(); edge += 2) total += edges[edge + 1] - edges[edge];
  const uint64_t wanted = std::max(min_group_length, total / max_groups);

  std::vector<Group> groups;
  for (size_t edge = 0; edge < edges.size(); edge += 2) {
    // `total` is what remains. A remainder of under half a group joins the last one.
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

Plan profile(const job::Job& job, const logical::CodeRegion& region) {
  constexpr uint64_t stride = 50'000'000;
  const std::unique_ptr<guest::Host> host = job.make_host(job::dry_run_environment(job));
  guest::Process process(job.spec.command_on_machine(), *host);
  Profiler profiler(region, process);
  logical::Emulator emulator(process, job.options.engine, {&profiler});
  while (!process.has_ended()) {
    emulator.run_functional(process.position() + stride);
    job.monitor.on_progress({process.position().value()});
  }
  profiler.visits.conclude(process.position());
  Plan plan{groups_of(profiler.visits, profiler.has_threads), process.position()};
  const std::vector<InstructionCount>& edges = profiler.visits.edges();
  for (size_t edge = 0; edge < edges.size(); edge += 2)
    plan.longest_visit = std::max(plan.longest_visit, edges[edge + 1] - edges[edge]);
  if (profiler.has_threads) plan.longest_visit = plan.groups.front().instructions;
  return plan;
}

bool store_matches(const checkpoint::Store& store, const checkpoint::Header& wanted, const job::Job& job) {
  return store.header().purpose == wanted.purpose && store.header().has_machine(job.spec.machine);
}

/// Returns the first of `STORE`, `STORE/region-1` and so on that has a matching store or none.
std::filesystem::path directory_for(const ComparisonRequest& request, const checkpoint::Header& wanted) {
  for (int number = 0;; ++number) {
    std::filesystem::path directory = number == 0 ? request.store : request.store / fmt::format("region-{}", number);
    if (!checkpoint::Store::is_in(directory)) return directory;
    const checkpoint::Store store(directory);
    const bool is_wanted = store_matches(store, wanted, request.job);
    if (number == 0 || is_wanted) checkpoint::require_same_run(store, request.job);
    if (!is_wanted) continue;
    if (store.has_model_of(request.job.spec.machine)) return directory;
    request.job.host_environment.warn(
        fmt::format("the release that made '{}' modelled this machine differently, so that store is kept but not used",
                    directory.string()));
  }
}

}  // namespace

Prepared prepare(const ComparisonRequest& request, const std::vector<Variant>& variants) {
  const auto header = checkpoint::Header::of(request.job.spec, request.options, "--region " + request.region);
  const std::filesystem::path directory = directory_for(request, header);
  std::optional<checkpoint::Store> store;
  if (checkpoint::Store::is_in(directory)) store.emplace(directory);
  const bool is_reused = store && store->is_finished();

  job::Job job = request.job;
  if (is_reused) job = checkpoint::starting_from(*store, 1, std::move(job));
  Site site = find_site(job, request.region);
  // A store of format 1 has its own guest, but its variants are built as any others are.
  site.revision = guest::Revision::current;
  if (!site.patch_position) throw Error("the guest never comes to {}; give a --region that it runs", request.region);
  std::vector<LinkedVariant> linked(variants.size());
  std::ranges::transform(variants, linked.begin(), [&site](const Variant& variant) { return variant.link(site); });
  for (const LinkedVariant& one : linked) std::ranges::for_each(one.warnings, job.host_environment.warn);
  if (is_reused)
    return {*store, from_bytes<Plan>(store->note(), store->layout()), std::move(site), std::move(linked), true};

  Plan plan = profile(job, site.region);
  checkpoint::Triggers triggers;
  for (const Group& group : plan.groups) triggers.positions.push_back(group.checkpoint);
  job.host_environment = job::dry_run_environment(job);
  job.host_environment.warn = request.job.host_environment.warn;
  checkpoint::create_store(job, directory, header, triggers, to_bytes(plan, current_layout));
  return {checkpoint::Store(directory), std::move(plan), std::move(site), std::move(linked)};
}

}  // namespace tdsim::substitute
