// Each rank is a clock and a position. It does what worker.cpp does, but only adds the profile's time for it.
#include <algorithm>
#include <cmath>
#include <deque>
#include <map>
#include <set>
#include <utility>

#include "dispatcher.hpp"
#include "scout.hpp"
#include "tdsim/timediv/forecast.hpp"
#include "worker.hpp"

namespace tdsim::timediv {
namespace {

using cluster::Seconds;

// One core cannot measure these two, so they are allowances for the other ranks on a host.
constexpr int most_on_a_host = 64;

/// The processor time that starting MPI takes a rank.
Seconds joining(int ranks) { return Seconds(0.028 + 0.0007 * std::min(ranks, most_on_a_host)); }

/// How much longer work takes for sharing the host's caches.
double crowding(int ranks) { return 1 + 0.02 * std::log2(std::min(ranks, most_on_a_host)); }

class Stage {
 public:
  Stage(Job job, const Profile& profile, Policy& policy, int ranks)
      : job_(with_begin(std::move(job), profile.begin)),
        profile_(profile),
        outlook_(Outlook::at_start(job_, ranks)),
        dispatcher_(job_, policy, outlook_,
                    [this](cluster::Rank rank, const Message& message) {
                      if (const auto* assignment = std::get_if<Assignment>(&message)) take(rank, *assignment);
                    }),
        actors_(static_cast<size_t>(ranks), Actor{.time = start()}),
        verified_to_(profile.begin) {}

  Rehearsal run() {
    Actor& scout = actors_.front();
    const Seconds scouted = start() + between(&Profile::Point::functional, {}, profile_.end());
    work(scout, scouted - scout.time, &Losses::functional);
    for (size_t rank = 0; rank < actors_.size(); ++rank)
      request_at(static_cast<cluster::Rank>(rank), actors_[rank].time);

    while (!requests_.empty() && verified_to_ <= profile_.end()) {
      const auto [time, rank] = requests_.extract(requests_.begin()).value();
      now_ = time + link_.latency;
      // An interval may reach past the end before that is known.
      outlook_.horizon_is_final = now_ >= scouted;
      outlook_.horizon = profile_.end() + 1;
      actors_[static_cast<size_t>(rank)].has_requested = true;
      dispatcher_.assign_work(rank);
      dispatcher_.forget_before(verified_to_);
    }
    return conclude(std::max(chain_, scouted));
  }

 private:
  struct Actor {
    Seconds time{0};
    InstructionCount position;
    Seconds requests_at{0};
    bool has_requested = false;
    /// Its records, until they are verified.
    std::deque<Interval> pending;
  };
  struct Simulated {
    InstructionCount end;
    Seconds finished;
    Seconds detailed;
  };

  static Job with_begin(Job job, InstructionCount begin) {
    job.begin = begin;
    return job;
  }

  Seconds start() const { return profile_.start_up + joining(outlook_.ranks); }
  Seconds carrying(double bytes) const { return link_.latency + Seconds(bytes / link_.bytes_per_second); }
  Seconds between(Seconds Profile::Point::*gear, InstructionCount from, InstructionCount to) const {
    return to <= from ? Seconds(0) : (profile_.at(to).*gear - profile_.at(from).*gear) * crowding(outlook_.ranks);
  }

  void work(Actor& actor, Seconds time, double Losses::*loss) {
    actor.time += time;
    losses_.*loss += time.count();
  }
  void wait_until(Actor& actor, Seconds time, double Losses::*loss) {
    work(actor, std::max(time - actor.time, Seconds(0)), loss);
  }

  void request_at(cluster::Rank rank, Seconds time) {
    Actor& actor = actors_[static_cast<size_t>(rank)];
    requests_.erase({actor.requests_at, rank});
    requests_.emplace(actor.requests_at = time, rank);
  }

  void take(cluster::Rank rank, const Assignment& assignment) {
    Actor& actor = actors_[static_cast<size_t>(rank)];
    const InstructionCount begin = assignment.interval.begin;
    if (begin > profile_.end()) return;
    wait_until(actor, now_ + link_.latency, &Losses::pathfinders);
    approach(actor, assignment);
    if (rank != coordinator_rank)
      wait_until(actor, start() + carrying(profile_.at(assignment.interval.end).bytes), &Losses::journal);

    if (assignment.simulates) {
      const Seconds detailed = simulate(actor, assignment.interval);
      const double part = static_cast<double>(request_ahead) / static_cast<double>(assignment.interval.end - begin);
      actor.has_requested = false;
      return request_at(rank, actor.time - detailed * std::min(part, 1.0));
    }
    // It goes by way of rank 0.
    guesses_[begin] = std::max(guesses_[begin], actor.time + 2 * carrying(static_cast<double>(profile_.state_bytes)));
    if (!actor.has_requested) request_at(rank, actor.time);
  }

  void approach(Actor& actor, const Assignment& assignment) {
    const InstructionCount begin = assignment.interval.begin;
    const InstructionCount from = actor.position;
    if (!assignment.warms.any()) {
      work(actor, between(&Profile::Point::functional, from, begin), &Losses::functional);
      wait_until(actor, guesses_.extract(begin).mapped(), &Losses::pathfinders);
    } else if (from < begin) {
      const InstructionCount warms_from = std::clamp(std::max(assignment.warms_from, profile_.begin), from, begin);
      work(actor, between(&Profile::Point::functional, from, warms_from), &Losses::functional);
      const Seconds functional = between(&Profile::Point::functional, warms_from, begin);
      const Seconds logical = between(&Profile::Point::logical, warms_from, begin);
      // Each side is taken to cost half of what both add to the functional gear.
      work(actor, assignment.warms == tables::Sides::both() ? logical : (functional + logical) / 2,
           &Losses::pathfinders);
    }
    actor.position = std::max(from, begin);
  }

  /// Returns the time in the detailed gear.
  Seconds simulate(Actor& actor, Interval interval) {
    make_room(actor, interval);
    const Seconds detailed = between(&Profile::Point::detailed, interval.begin, interval.end);
    // It records only until the truth comes.
    const Seconds guessed = verified_to_ == interval.begin ? std::clamp(chain_ - actor.time, {}, detailed) : detailed;
    actor.time += detailed;
    actor.position = interval.end;
    work(actor, profile_.cold_start + guessed * profile_.recording, &Losses::recording);
    const bool redoes_all = job_.method.recovery == Recovery::interval;
    work(actor, guessed * (profile_.verifying + (redoes_all ? 0 : profile_.repair)), &Losses::repair);
    simulated_[interval.begin] = {interval.end, actor.time, redoes_all ? detailed : guessed};
    extend_chain();
    return detailed;
  }

  void make_room(Actor& actor, const Interval& interval) {
    std::erase_if(actor.pending, [&](const Interval& earlier) {
      const auto verified = verified_at_.find(earlier.end);
      if (verified == verified_at_.end() || verified->second > actor.time) return false;
      verified_at_.erase(verified);
      return true;
    });
    actor.pending.push_back(interval);
    double bytes = 0;
    for (const auto& [begin, end] : actor.pending)
      bytes += static_cast<double>(end - begin) * profile_.record_bytes_per_instruction;
    const auto budget = static_cast<double>(job_.method.history_budget);
    most_history_ = std::max(most_history_, std::min(bytes, budget));
    if (bytes <= budget || actor.pending.size() == 1) return;
    const auto verified = verified_at_.find(actor.pending[actor.pending.size() - 2].end);
    wait_until(actor, verified == verified_at_.end() ? chain_ : verified->second, &Losses::chain);
  }

  /// The first word from a predecessor differs from the truth about as much as its own repairs were of its interval.
  void extend_chain() {
    while (const auto next = simulated_.extract(verified_to_)) {
      const auto& [end, finished, guessed] = next.mapped();
      const double repair = std::min(profile_.repair, 1.0);
      const double share = job_.method.recovery == Recovery::interval ? repair : repair * (repair + profile_.verifying);
      chain_ = std::max(chain_ + link_.latency + profile_.link + guessed * share, finished);
      verified_at_[verified_to_ = end] = chain_;
    }
  }

  Rehearsal conclude(Seconds end) {
    Seconds last_finished{0};
    for (const Actor& actor : actors_) last_finished = std::max(last_finished, std::min(actor.time, end));
    for (Actor& actor : actors_) {
      losses_.edges += start().count();
      wait_until(actor, last_finished, &Losses::edges);
      wait_until(actor, end, &Losses::chain);
    }
    losses_.undivided = profile_.undivided.count() * static_cast<double>(actors_.size() - 1);

    const Seconds time = end + profile_.undivided;
    for (double Losses::*loss : {&Losses::functional, &Losses::recording, &Losses::repair, &Losses::pathfinders,
                                 &Losses::chain, &Losses::journal, &Losses::edges, &Losses::undivided}) {
      losses_.*loss /= time.count() * static_cast<double>(actors_.size());
    }
    return {time, losses_, bytes_per_rank()};
  }

  /// The log keeps the pages that the guest frees. One call may free all its memory, whatever the budget, and a repair
  /// frees it once more.
  uint64_t bytes_per_rank() const {
    const auto history = static_cast<uint64_t>(most_history_);
    const uint64_t most_logged = job_.method.history_budget + 2 * profile_.resident_bytes;
    return profile_.resident_bytes + std::min(history + profile_.freed_bytes, most_logged);
  }

  const Job job_;
  const Profile& profile_;
  const cluster::LinkCost link_;
  Outlook outlook_;
  Dispatcher dispatcher_;
  std::vector<Actor> actors_;

  Seconds now_{0};  ///< On rank 0.
  std::set<std::pair<Seconds, cluster::Rank>> requests_;
  // By boundary.
  std::map<InstructionCount, Seconds> guesses_;
  std::map<InstructionCount, Simulated> simulated_;
  std::map<InstructionCount, Seconds> verified_at_;
  InstructionCount verified_to_;
  Seconds chain_{0};

  Losses losses_;
  double most_history_ = 0;
};

}  // namespace

Rehearsal rehearse(const Job& job, const Profile& profile, Policy& policy, int ranks) {
  if (ranks == 1) return {profile.sequential(), {}, profile.resident_bytes};
  return Stage(job, profile, policy, ranks).run();
}

}  // namespace tdsim::timediv
