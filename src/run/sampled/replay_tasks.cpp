#include "sampled/replay_tasks.hpp"

#include <utility>

#include "approximate/ranks.hpp"
#include "sampled/windows.hpp"
#include "tdsim/journal/client.hpp"

namespace tdsim::run {
namespace {

void serve_replay(cluster::Communicator& communicator, const PolicyLookup& find_policy, ReplayRequest request,
                  std::shared_ptr<const void>& served_memory) {
  const cluster::TimeAccount::Scope scope(communicator.time(), cluster::Activity::other);
  logging::info("replays the guest, for {}", request.policy        ? "the policy's own task"
                                             : request.is_division ? "its intervals"
                                                                   : "its share of the windows");
  const job::Params params = job::Params::decode(std::move(request.params));
  journal::Connection connection(communicator);
  const auto plan = request.is_division ? from_bytes<approximate::Plan>(request.bytes) : approximate::Plan();
  if (guest::CycleClock clock; plan.chunks) {
    return approximate::serve_with_shared_guest(
        {params, clock, nullptr, &connection}, communicator, plan, [&] { communicator.poll(); }, served_memory);
  }
  journal::Client journal(connection);
  const auto poll = [&](InstructionCount /*position*/, uint64_t journal_offset) {
    communicator.poll();
    journal.forget_before(journal_offset);
  };
  policy::Replay replay(
      params, {std::bind_front(&journal::Client::read, &journal), request.journal_size, poll,
               [&](cluster::Activity activity) { communicator.time().switch_to(activity); },
               [&](std::string part) { communicator.send(cluster::coordinator_rank, ReplayReport{std::move(part)}); }});
  if (request.is_division) return approximate::serve_with_own_guest(replay, communicator, plan);
  request.policy ? find_policy(*request.policy)->serve(replay, request.bytes) : simulate_share(replay, request.bytes);
}

}  // namespace

void add_replay_task(cluster::TaskRegistry& registry, cluster::Communicator& communicator, PolicyLookup find_policy) {
  registry.emplace(replay_task, [&communicator, find = std::move(find_policy), served = std::shared_ptr<const void>()](
                                    std::string request, const auto&) mutable {
    serve_replay(communicator, find, from_bytes<ReplayRequest>(std::move(request)), served);
    return std::string();
  });
}

}  // namespace tdsim::run
