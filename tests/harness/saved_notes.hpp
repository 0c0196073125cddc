// Keeps every set of notes that a sampled run saves, so that a test can resume from any of them.
#pragma once

#include <vector>

#include "tdsim/job/job.hpp"

namespace tdsim::test {

struct SavedNotes final : job::ProgressSink {
  bool wants_resume_point() const override { return true; }
  void save_notes(const job::Notes& notes) override { all.push_back(notes); }

  std::vector<job::Notes> all;
};

}  // namespace tdsim::test
