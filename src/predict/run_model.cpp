// A modelled rank is a clock and a position. It takes the steps of timediv/worker.cpp, but only adds the profile's time
// for each.
#include "tdsim/predict/run_model.hpp"

#include <algorithm>
#include <deque>
#include <map>
#include <set>
#include <utility>

#include "approach_model.hpp"
#include "tdsim/cluster/communicator.hpp"
#include "tdsim/timediv/dispatcher.hpp"
#include "tdsim/timediv/tuning.hpp"

namespace tdsim::predict {
namespace {

using cluster::Activity;
using cluster::Seconds;

/// The most that a rank's views of a shared guest keep, with their simulators and translations.
constexpr uint64_t view_bytes = 128 << 20;

class Model {
 public:
  Model(const job::Job& job, const CostProfile& profile, timediv::IntervalChooser& intervals, int ranks,
        const cluster::Description& cluster)
      : params_(job::Params::of(job).continued_at(profile.begin)),
        profile_(profile),
        links_(cluster::Hosts::modelled(ranks, cluster)),
        latency_(links_.hosts().count() > 1 ? cluster.port.latency : cluster::Links::shared_memory.latency),
        scheduling_(timediv::SchedulingState::initial(params_, ranks)),
        dispatcher_(params_, links_.hosts(), intervals, scheduling_, std::bind_front(&Model::take_message, this)),
        ranks_(static_cast<size_t>(ranks), ModelledRank{.time = start()}),
        verified_to_(profile.begin) {
    if (dispatcher_.roles() != nullptr) {
      approach_.emplace(profile, *dispatcher_.roles(), links_,
                        [this](cluster::Rank rank, Seconds time, Activity activity) {
                          charge(ranks_[static_cast<size_t>(rank)], time,
                                 activity == Activity::functional ? &Losses::functional : &Losses::warming);
                        });
    }
    if (profile.record_bytes_per_instruction != 0)
      scheduling_.record_bytes_per_instruction = profile.record_bytes_per_instruction;
    journal_per_byte_ = time_to_send_journal(1);
  }

  ModelledRun run() {
    ModelledRank& first = ranks_.front();
    const Seconds pass_ended = start() + time_between(&CostProfile::Point::functional, {}, profile_.end());
    charge(first, pass_ended - first.time, &Losses::functional);
    for (size_t rank = 0; rank < ranks_.size(); ++rank) request_at(static_cast<cluster::Rank>(rank), ranks_[rank].time);

    while (!requests_.empty() && verified_to_ <= profile_.end()) {
      const auto [time, rank] = requests_.extract(requests_.begin()).value();
      now_ = time + latency_;
      // An interval may reach past the end before that is known.
      scheduling_.length_is_final = now_ >= pass_ended;
      scheduling_.known_length = profile_.end() + 1;
      ranks_[static_cast<size_t>(rank)].has_requested = true;
      dispatcher_.assign_work(rank);
      dispatcher_.forget_before(verified_to_);
    }
    return finish(std::max(chain_time_, pass_ended));
  }

 private:
  struct ModelledRank {
    Seconds time{0};
    InstructionCount position;
    Seconds requests_at{0};
    bool has_requested = false;
    /// The intervals that it has recorded and that are not yet verified.
    std::deque<job::Interval> pending;
    double max_record_bytes = 0;
  };
  struct Simulated {
    InstructionCount end;
    Seconds finished;
    Seconds recorded;  ///< The detailed time of the part that must be verified.
  };

  Seconds start() const { return profile_.start_up; }
  /// Rank 0 sends the journal to each rank that executes the guest. If they share it, that is one on each host, and
  /// besides the preview and the detailed simulation of each interval.
  Seconds time_to_send_journal(double bytes) const {
    const cluster::Hosts& hosts = links_.hosts();
    const double own_share = static_cast<double>(hosts.ranks_on(0).size()) / hosts.ranks();
    const double local = approach_ ? 1 + 2 * own_share : own_share * hosts.ranks() - 1;
    const double remote = (approach_ ? hosts.count() + 2 : hosts.ranks() - 1) - local;
    return Seconds(
        bytes * std::max(local / cluster::Links::shared_memory.bytes_per_second, remote / hosts.port.bytes_per_second));
  }
  Seconds time_between(Seconds CostProfile::Point::*mode, InstructionCount from, InstructionCount to) const {
    return to <= from ? Seconds(0) : profile_.at(to).*mode - profile_.at(from).*mode;
  }

  /// Advances a rank's clock, and counts the time as one kind of loss.
  void charge(ModelledRank& modelled, Seconds time, double Losses::*loss) {
    modelled.time += time;
    losses_.*loss += time.count();
  }
  void wait_until(ModelledRank& modelled, Seconds time, double Losses::*loss) {
    charge(modelled, std::max(time - modelled.time, Seconds(0)), loss);
  }

  void request_at(cluster::Rank rank, Seconds time) {
    ModelledRank& modelled = ranks_[static_cast<size_t>(rank)];
    requests_.erase({modelled.requests_at, rank});
    requests_.emplace(modelled.requests_at = time, rank);
  }

  /// If the ranks share a guest, an assignment waits for the launch that is planned just after it.
  void take_message(cluster::Rank rank, const timediv::Dispatcher::Message& message) {
    if (const auto* assignment = std::get_if<timediv::Assignment>(&message)) {
      approach_ ? void(awaits_launch_ = *assignment) : take_assignment(rank, *assignment);
    } else if (const auto* wanted = std::get_if<approach::GuestWanted>(&message)) {
      approach_->take(rank, *wanted, now_ + latency_);
    } else if (const auto* piece = std::get_if<approach::Piece>(&message)) {
      approach_->take(rank, *piece);
      if (piece->begins_at_launch) take_assignment(rank, awaits_launch_);
    }
  }

  void take_assignment(cluster::Rank rank, const timediv::Assignment& assignment) {
    ModelledRank& modelled = ranks_[static_cast<size_t>(rank)];
    const InstructionCount begin = assignment.interval.begin;
    if (begin > profile_.end()) return;
    wait_until(modelled, now_ + latency_, &Losses::warming);
    approach(modelled, assignment);
    if (rank != cluster::coordinator_rank)
      wait_until(modelled, start() + journal_per_byte_ * profile_.at(assignment.interval.end).bytes, &Losses::journal);

    if (assignment.simulates) {
      const Seconds detailed = simulate(modelled, assignment.interval);
      const double part = static_cast<double>(timediv::request_ahead(assignment.interval, approach_.has_value())) /
                          static_cast<double>(assignment.interval.end - begin);
      modelled.has_requested = false;
      return request_at(rank, modelled.time - detailed * std::min(part, 1.0));
    }
    // A guess goes by way of rank 0, and so is sent twice.
    const Seconds reported = links_.send(rank, cluster::coordinator_rank, profile_.state_bytes, modelled.time);
    guesses_[begin] = std::max(guesses_[begin], reported + (reported - modelled.time));
    if (!modelled.has_requested) request_at(rank, modelled.time);
  }

  void approach(ModelledRank& modelled, const timediv::Assignment& assignment) {
    const InstructionCount begin = assignment.interval.begin;
    const InstructionCount from = modelled.position;
    if (approach_) {
      wait_until(modelled, approach_->guest_ready(), &Losses::functional);
      wait_until(modelled, approach_->tables_ready(), &Losses::warming);
    } else if (!assignment.warms.any()) {
      charge(modelled, time_between(&CostProfile::Point::functional, from, begin), &Losses::functional);
      wait_until(modelled, guesses_.extract(begin).mapped(), &Losses::warming);
    } else if (from < begin) {
      const InstructionCount warms_from = std::clamp(std::max(assignment.warms_from, profile_.begin), from, begin);
      charge(modelled, time_between(&CostProfile::Point::functional, from, warms_from), &Losses::functional);
      const Seconds functional = time_between(&CostProfile::Point::functional, warms_from, begin);
      const Seconds logical = time_between(&CostProfile::Point::logical, warms_from, begin);
      // The caches and the predictors are each taken to cost half of what both add to the functional mode.
      charge(modelled, assignment.warms == tables::TableGroups::both() ? logical : (functional + logical) / 2,
             &Losses::warming);
    }
    modelled.position = std::max(from, begin);
  }

  /// Returns the time that the interval takes in the detailed mode.
  Seconds simulate(ModelledRank& modelled, job::Interval interval) {
    wait_for_memory(modelled, interval);
    const Seconds detailed = time_between(&CostProfile::Point::detailed, interval.begin, interval.end);
    // A rank records only until the interval's verified start comes.
    const Seconds recorded =
        verified_to_ == interval.begin ? std::clamp(chain_time_ - modelled.time, {}, detailed) : detailed;
    modelled.time += detailed;
    modelled.position = interval.end;
    charge(modelled, profile_.cold_start + recorded * profile_.recording, &Losses::recording);
    const bool redoes_all = params_.options.recovery == job::Recovery::interval;
    charge(modelled, recorded * (profile_.verifying + (redoes_all ? 0 : profile_.repair)), &Losses::repair);
    simulated_[interval.begin] = {interval.end, modelled.time, redoes_all ? detailed : recorded};
    extend_chain();
    return detailed;
  }

  /// If the rank's unverified records would exceed its budget, it waits until the previous one is verified.
  void wait_for_memory(ModelledRank& modelled, const job::Interval& interval) {
    std::erase_if(modelled.pending, [&](const job::Interval& earlier) {
      const auto verified = verified_at_.find(earlier.end);
      if (verified == verified_at_.end() || verified->second > modelled.time) return false;
      verified_at_.erase(verified);
      return true;
    });
    modelled.pending.push_back(interval);
    double bytes = 0;
    for (const auto& [begin, end] : modelled.pending)
      bytes += static_cast<double>(end - begin) * profile_.record_bytes_per_instruction;
    const auto budget = static_cast<double>(params_.options.history_budget);
    const double growth = std::max(std::min(bytes, budget) - modelled.max_record_bytes, 0.0);
    charge(modelled, profile_.first_touch * growth, &Losses::recording);
    max_record_bytes_ = std::max(max_record_bytes_, modelled.max_record_bytes += growth);
    if (bytes <= budget || modelled.pending.size() == 1) return;
    const auto verified = verified_at_.find(modelled.pending[modelled.pending.size() - 2].end);
    wait_until(modelled, verified == verified_at_.end() ? chain_time_ : verified->second, &Losses::chain);
  }

  /// Advances the chain of verification through the intervals that have been simulated. A predecessor's first handoff
  /// is taken to be wrong in about the share of its own interval that was simulated again. So the chain repeats that
  /// share of the verifying and repair.
  void extend_chain() {
    while (const auto next = simulated_.extract(verified_to_)) {
      const auto& [end, finished, recorded] = next.mapped();
      const double repair = std::min(profile_.repair, 1.0);
      const double share = params_.options.recovery == job::Recovery::interval
                               ? repair
                               : std::min(profile_.simulated_again, 1.0) * (repair + profile_.verifying);
      chain_time_ = std::max(chain_time_ + latency_ + profile_.link + recorded * share, finished);
      verified_at_[verified_to_ = end] = chain_time_;
    }
  }

  ModelledRun finish(Seconds end) {
    Seconds last_finished{0};
    for (const ModelledRank& modelled : ranks_) last_finished = std::max(last_finished, std::min(modelled.time, end));
    for (size_t rank = 0; rank < ranks_.size(); ++rank) {
      ModelledRank& modelled = ranks_[rank];
      const bool only_serves = approach_ && !dispatcher_.roles()->simulates(static_cast<cluster::Rank>(rank));
      losses_.edges += start().count();
      wait_until(modelled, last_finished, only_serves ? &Losses::warming : &Losses::edges);
      wait_until(modelled, end, &Losses::chain);
    }
    losses_.undivided = profile_.undivided.count() * static_cast<double>(ranks_.size() - 1);

    const Seconds time = end + profile_.undivided;
    for (double Losses::*loss : {&Losses::functional, &Losses::recording, &Losses::repair, &Losses::warming,
                                 &Losses::chain, &Losses::journal, &Losses::edges, &Losses::undivided}) {
      losses_.*loss /= time.count() * static_cast<double>(ranks_.size());
    }
    return {time, losses_, bytes_per_rank()};
  }

  /// The undo log keeps the pages that the guest frees. One system call may free all of the guest's memory, whatever
  /// the budget, and a repair frees it once more.
  uint64_t bytes_per_rank() const {
    const auto history = static_cast<uint64_t>(max_record_bytes_);
    const uint64_t max_logged = params_.options.history_budget + 2 * profile_.resident_bytes;
    // If they share a guest, a host has that, its older versions, and perhaps the functional pass's own.
    if (approach_) {
      const auto ranks = links_.hosts().ranks_on(0).size();
      return std::min(profile_.resident_bytes, view_bytes) + history + 3 * profile_.resident_bytes / ranks;
    }
    return profile_.resident_bytes + std::min(history + profile_.freed_bytes, max_logged);
  }

  const job::Params params_;
  const CostProfile& profile_;
  cluster::Links links_;
  const Seconds latency_;
  Seconds journal_per_byte_{0};
  timediv::SchedulingState scheduling_;
  timediv::Dispatcher dispatcher_;
  std::vector<ModelledRank> ranks_;
  std::optional<ApproachModel> approach_;
  timediv::Assignment awaits_launch_;

  Seconds now_{0};  ///< The time on rank 0.
  std::set<std::pair<Seconds, cluster::Rank>> requests_;
  // These three are by the boundary between intervals.
  std::map<InstructionCount, Seconds> guesses_;  ///< When each guess arrives.
  std::map<InstructionCount, Simulated> simulated_;
  std::map<InstructionCount, Seconds> verified_at_;
  InstructionCount verified_to_;
  Seconds chain_time_{0};  ///< When the chain reaches `verified_to_`.

  Losses losses_;
  double max_record_bytes_ = 0;  ///< The most bytes that any rank keeps for unverified intervals.
};

}  // namespace

ModelledRun model_run(const job::Job& job, const CostProfile& profile, timediv::IntervalChooser& intervals, int ranks,
                      const cluster::Description& cluster) {
  if (ranks == 1) return {profile.sequential(), {}, profile.resident_bytes};
  return Model(job, profile, intervals, ranks, cluster).run();
}

}  // namespace tdsim::predict
