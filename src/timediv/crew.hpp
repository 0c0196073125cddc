// The ranks, while they work for a sampling policy: rank 0's side, and the others'.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "journal_server.hpp"
#include "post.hpp"
#include "survey.hpp"
#include "timesheet.hpp"

namespace tdsim::timediv {

class Crew final : private Sampler {
 public:
  Crew(const Survey& survey, Post& post, JournalStore& journal, Timesheet& timesheet);

  /// If it throws, the other ranks have been stopped. Otherwise they wait for word.
  Estimate serve(Policy& policy);
  uint64_t errands() const { return errands_; }
  const std::vector<RankUsage>& usage() const { return usage_; }
  const std::string* find_note(const std::string& name) const override;
  void note(const std::string& name, const std::string& bytes) override;

 private:
  void save_notes();
  const Job& job() const override { return survey_.job; }
  const Course& course() const override { return survey_.course; }
  bool has_regions() const override { return survey_.regions.has_value(); }
  size_t ranks() const override { return usage_.size(); }
  std::unique_ptr<Replay> replay() override;
  std::vector<std::string> spread(const Errand& errand, const std::vector<std::string>& orders) override;

  void take(Letter letter);
  void tend();

  const Survey& survey_;
  Notes notes_;
  bool has_unsaved_notes_ = false;
  Post& post_;
  JournalStore& journal_;
  Timesheet& timesheet_;
  std::vector<RankUsage> usage_;
  uint64_t errands_ = 0;
  uint64_t passes_ = 0;

  // Of the present errand.
  std::optional<JournalServer> server_;
  std::vector<std::string> findings_;
  size_t busy_ = 0;
};

/// On another rank. False if the run was stopped meanwhile.
bool fulfil(const Commission& commission, const Errand& errand, Post& post, Timesheet& timesheet,
            const Interruption* interruption);

}  // namespace tdsim::timediv
