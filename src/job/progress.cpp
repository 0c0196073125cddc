#include "tdsim/job/progress.hpp"

namespace tdsim::job {

bool Monitor::wants_resume_point() const { return sink != nullptr && sink->wants_resume_point(); }

void Monitor::poll_sink() const {
  if (sink != nullptr) sink->poll();
}

void Monitor::poll() const {
  if (is_interrupted()) throw Interrupted{};
  poll_sink();
}

Monitor Monitor::after(uint64_t earlier, uint64_t resumed) const {
  const auto show = [outer = on_progress, earlier, resumed](Progress progress) {
    if (progress.total) *progress.total += earlier;
    outer({progress.measured + earlier, progress.total, resumed});
  };
  return {show, sink, interruption, warn};
}

}  // namespace tdsim::job
