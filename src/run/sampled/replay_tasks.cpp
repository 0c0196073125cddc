#include "sampled/replay_tasks.hpp"

#include <utility>

#include "approximate/ranks.hpp"
#include "sampled/windows.hpp"
#include "tdsim/journal/client.hpp"

namespace tdsim::run {
namespace {

void serve_replay(cluster::Communicator& communicator, const PolicyLookup& find_policy, ReplayRequest request) {
  const cluster::TimeAccount::Scope scope(communicator.time(), cluster::Activity::other);
  logging::info("replays the guest, for {}", request.policy        ? "the policy's own task"
                                             : request.is_division ? "its intervals"
                                                                   : "its share of the windows");
  const job::Params params = job::Params::decode(std::move(request.params));
  journal::Connection connection(communicator);
  journal::Client journal(connection);
  const auto poll = [&](InstructionCount /*position*/, uint64_t journal_offset) {
    communicator.poll();
    journal.forget_before(journal_offset);
  };
  policy::Replay replay(
      params, {std::bind_front(&journal::Client::read, &journal), request.journal_size, poll,
               [&](cluster::Activity activity) { communicator.time().switch_to(activity); },
               [&](std::string part) { communicator.send(cluster::coordinator_rank, ReplayReport{std::move(part)}); }});
  if (request.is_division)
    return approximate::serve(replay, communicator, from_bytes<approximate::Plan>(std::move(request.bytes)));
  request.policy ? find_policy(*request.policy)->serve(replay, request.bytes) : simulate_share(replay, request.bytes);
}

}  // namespace

void add_replay_task(cluster::TaskRegistry& registry, cluster::Communicator& communicator, PolicyLookup find_policy) {
  registry.emplace(replay_task, [&communicator, find = std::move(find_policy)](std::string request, const auto&) {
    serve_replay(communicator, find, from_bytes<ReplayRequest>(std::move(request)));
    return std::string();
  });
}

}  // namespace tdsim::run
