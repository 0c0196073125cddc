// Rank 0 reads the trace, and sends each batch to every rank. Each plays it into its own share of the machines.
#include "tdsim/trace/evaluation.hpp"

#include <algorithm>
#include <list>

#include "estimate.hpp"
#include "formats/packer.hpp"
#include "player.hpp"
#include "read_ahead.hpp"
#include "tdsim/machine/settings.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/plain_archive.hpp"
#include "tdsim/support/quantities.hpp"
#include "tdsim/trace/reader.hpp"

namespace tdsim::trace {
namespace {

/// The first order. Each further one is some packed batches, and the last is empty.
struct Programme {
  std::vector<std::string> machines;  ///< In TOML.
  Manner manner = Manner::own;
  size_t ranks = 1;
  std::optional<Selection> selection;

  /// Rank 0 has the reading to do, so it comes last.
  size_t rank_for(size_t machine) const { return machines.size() == 1 ? 0 : (machine + 1) % ranks; }

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& machines& manner& ranks& selection;
  }
};

using Readings = std::vector<std::pair<size_t, Reading>>;

class Band {
 public:
  Band(Programme programme, size_t rank) : programme_(std::move(programme)) {
    for (size_t index = 0; index < programme_.machines.size(); ++index) {
      if (programme_.rank_for(index) != rank) continue;
      members_.emplace_back(index,
                            machine::from_toml(programme_.machines[index], "rank 0's machine", tables::catalog()),
                            programme_.manner);
    }
  }

  void play(const Batch& batch) {
    for (Member& member : members_) {
      member.player.play(batch);
      if (batch.role == Batch::Role::plain) continue;
      const machine::Counters counters = member.player.take_counters();
      if (batch.role == Batch::Role::end_of_sub_trace) member.samples.push_back(counters);
    }
  }

  Readings finish() {
    Readings readings;
    for (Member& member : members_) {
      if (programme_.manner == Manner::dinero) member.player.write_back_all();
      readings.emplace_back(member.index, programme_.selection
                                              ? estimate(*programme_.selection, member.machine, member.samples)
                                              : Reading{member.player.take_counters()});
    }
    return readings;
  }

 private:
  struct Member {
    Member(size_t number, const machine::Machine& own, Manner manner)
        : index(number), machine(own), player(own, manner) {}

    size_t index;
    machine::Machine machine;
    Player player;
    std::vector<machine::Counters> samples;
  };

  Programme programme_;
  std::list<Member> members_;
};

class Conductor {
 public:
  Conductor(const std::string& trace, Programme programme)
      : reader_(Reader::open(trace)), programme_(std::move(programme)) {
    if (reader_->selection() != nullptr) evaluation.selection = programme_.selection = *reader_->selection();
    evaluation.readings.resize(programme_.machines.size());
    band_.emplace(programme_, 0);
    ahead_.emplace(*reader_, programme_.rank_for(0) != 0);
  }

  std::optional<std::string> next_order() {
    if (!std::exchange(has_begun_, true)) return to_bytes(programme_);
    if (has_ended_) return std::nullopt;
    load_ = ahead_->next();
    for (const Batch& batch : load_.batches) {
      evaluation.records += batch.size();
      is_shortened |= batch.role == Batch::Role::shortened_warm_up;
    }
    has_ended_ = load_.batches.empty();
    return has_ended_ ? std::string() : to_bytes(load_.blocks);
  }

  /// Rank 0 has the batches of the latest order as they are.
  std::string perform() {
    for (const Batch& batch : load_.batches) band_->play(batch);
    return has_ended_ ? to_bytes(band_->finish()) : std::string();
  }

  void take(std::string findings) {
    if (findings.empty()) return;
    for (auto& [index, reading] : from_bytes<Readings>(std::move(findings))) evaluation.readings[index] = reading;
    evaluation.format = reader_->format();
  }

  Evaluation evaluation;
  bool is_shortened = false;

 private:
  std::unique_ptr<Reader> reader_;
  Programme programme_;
  std::optional<Band> band_;
  std::optional<ReadAhead> ahead_;
  ReadAhead::Load load_;
  bool has_begun_ = false;
  bool has_ended_ = false;
};

std::vector<std::string> doubts_about(const Selection& selection, bool is_shortened,
                                      const std::vector<machine::Machine>& machines) {
  const auto has_short_lines = [&](const machine::Machine& machine) {
    return std::min(machine.l1i.line, machine.l1d.line) < selection.smallest_line;
  };
  const auto is_large = [&](const machine::Machine& machine) {
    return machine.last_level().size > selection.largest_cache;
  };
  std::vector<std::string> doubts;
  if (!selection.is_whole() && std::ranges::any_of(machines, has_short_lines)) {
    doubts.push_back(fmt::format(
        "the selection does not warm lines under {} bytes, so they miss too often; make one with --smallest-line",
        selection.smallest_line));
  }
  if (is_shortened && std::ranges::any_of(machines, is_large)) {
    doubts.push_back(
        fmt::format("the selection does not warm caches over {}, so they miss too often; make one with --largest-cache",
                    format_size(selection.largest_cache)));
  }
  return doubts;
}

}  // namespace

std::vector<Level> levels_of(const machine::Machine& machine) {
  namespace of = tables::counters_of;
  std::vector<Level> levels;
  for (const Level& level : {Level{"l1i", of::l1i},
                             {"l1d", of::l1d},
                             {"l2", of::l2},
                             {"l3", of::l3},
                             {"itlb", of::itlb},
                             {"dtlb", of::dtlb},
                             {"l2tlb", of::l2tlb}}) {
    if (machine::has(machine, machine::counter_list[level.counters.misses.index()].part)) levels.push_back(level);
  }
  return levels;
}

Evaluation evaluate(const std::string& trace, const std::vector<machine::Machine>& machines, Manner manner, int ranks,
                    const std::function<timediv::Harvest(const timediv::Chores&)>& farm_out) {
  Programme programme{.manner = manner, .ranks = static_cast<size_t>(ranks)};
  for (const machine::Machine& machine : machines)
    programme.machines.push_back(machine::to_toml(machine, tables::catalog()));
  Conductor conductor(trace, std::move(programme));
  Evaluation& evaluation = conductor.evaluation;
  evaluation.harvest =
      farm_out({.trade = std::string(trade),
                .chore = [&](const std::string& /*order*/, const auto& /*tend*/) { return conductor.perform(); },
                .next_order = [&] { return conductor.next_order(); },
                .take_findings = [&](size_t /*number*/, std::string findings) { conductor.take(std::move(findings)); },
                .ranks_for_each = machines.size() == 1 ? 1 : std::min(ranks, static_cast<int>(machines.size()) + 1)});
  if (evaluation.selection) evaluation.warnings = doubts_about(*evaluation.selection, conductor.is_shortened, machines);
  return std::move(evaluation);
}

timediv::Chore chore_for(cluster::Rank rank) {
  struct Desk {
    std::optional<Band> band;
    Packer packer;
    Batch batch;
  };
  return [rank, desk = std::make_shared<Desk>()](std::string order, const std::function<void()>& /*tend*/) {
    if (!desk->band) {
      desk->band.emplace(from_bytes<Programme>(std::move(order)), rank);
      return std::string();
    }
    if (order.empty()) return to_bytes(desk->band->finish());
    for (const std::string& block : from_bytes<std::vector<std::string>>(std::move(order))) {
      if (!desk->packer.unpack(block, desk->batch)) throw Error("a batch was damaged on its way; check the network");
      desk->band->play(desk->batch);
    }
    return std::string();
  };
}

}  // namespace tdsim::trace
