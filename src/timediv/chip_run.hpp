// A chip that stops at fixed counts of instructions, where its run can be saved.
//
// There it empties its pipelines and starts again from nothing but its tables, saved or not. So a run that is resumed
// does just what an unbroken one does.
#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <vector>

#include "region_finder.hpp"
#include "tdsim/core/chip.hpp"
#include "tdsim/guest/snapshot.hpp"
#include "tdsim/timediv/job.hpp"

namespace tdsim::timediv {

using PerCore = std::vector<machine::Counters>;

/// All cores count the same cycles.
machine::Counters total_of(const PerCore& cores);

/// What a run on a chip has measured.
struct ChipAccount {
  PerCore cores;
  Rework rework;
  /// Where the chip took over, unless there are regions of interest.
  InstructionCount began;
  RegionFinder finder;
  PerCore unconfirmed;  ///< Of a region that a marker may yet take back.
  Chronicle chronicle;
  Chronicle unconfirmed_chronicle;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& cores& rework& began& finder& unconfirmed& chronicle& unconfirmed_chronicle;
  }
};

/// What `Milestone::chip` holds.
struct ChipState {
  ChipAccount account;
  core::Chip::PrivateTables tables;
  guest::Snapshot snapshot;
  std::vector<guest::Exchange> transcript;

  static ChipState in(const Milestone& milestone);

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& account& tables& snapshot& transcript;
    if (!archive.is_exhausted()) archive& account.chronicle.dumps;
  }
};

/// Makes the job's host keep the transcript that saving needs. With a state, the guest and its host start from there.
void keep_transcript(Job& job, std::shared_ptr<const ChipState> state = nullptr);

class ChipRun {
 public:
  ChipRun(const Job& job, guest::Process& process, tables::Tables& tables, const core::Chip::PrivateTables& own = {});

  /// As `Chip::run_until`, but it also returns at a stop.
  PerCore run_until(InstructionCount limit, Chronicle& chronicle,
                    const std::function<void(InstructionCount)>& on_progress);
  const std::vector<core::CountedMarker>& markers() const { return chip_->markers(); }
  /// Call between any two of those, once what the first counted is in the account.
  void pass_stop(const ChipAccount& account);

 private:
  using Clock = std::chrono::steady_clock;

  void make_chip(const core::Chip::PrivateTables& own);
  void save(const ChipState& state);

  const Job& job_;
  guest::Process& process_;
  tables::Tables& tables_;
  std::optional<core::Chip> chip_;
  bool is_at_stop_ = false;
  Clock::time_point may_save_from_;
};

}  // namespace tdsim::timediv
