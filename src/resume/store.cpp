#include "tdsim/resume/store.hpp"

#include <fstream>
#include <future>
#include <utility>

#include "stored.hpp"
#include "tdsim/disk/log.hpp"

namespace tdsim::resume {
namespace {

namespace fs = std::filesystem;
using Clock = std::chrono::steady_clock;
using Warn = std::function<void(const std::string&)>;

/// Saving may take this share of rank 0's time, so a machine with huge tables is saved less often.
constexpr double max_share = 0.005;

struct Paths {
  explicit Paths(const fs::path& out) : directory(out / "resume") {}

  fs::path directory;
  fs::path log = directory / "log";
  fs::path progress = directory / "progress";
  fs::path earlier_progress = directory / "progress.earlier";
  /// An empty file, which says that the run ended in an error before it had any progress.
  fs::path refused = directory / "refused";
};

bool is_there(const fs::path& path) {
  std::error_code error;
  return fs::exists(path, error);
}

template <class Action>
auto refusing_damage(Action action) {
  try {
    return action();
  } catch (const disk::CorruptFile& damage) {
    throw Error("cannot resume: {}; restore it from a copy, or leave out --resume to start afresh", damage.what());
  }
}

disk::FrameFile open_log(const Paths& paths) {
  if (!is_there(paths.log)) throw disk::CorruptFile("{} is missing", paths.log.string());
  return disk::FrameFile::open(paths.log, log_format);
}

Header header_in(const fs::path& out) {
  uint64_t offset = 0;
  return refusing_damage([&] { return read_header(open_log(Paths(out)), offset); });
}

/// Returns the latest progress that is sound. Without any, the log alone is enough to go on from the start.
std::optional<Progress> latest_progress(const Paths& paths, uint64_t run, const Warn& warn) {
  for (const fs::path& path : {paths.progress, paths.earlier_progress}) {
    try {
      if (!is_there(path)) continue;
      Progress progress = read_progress(disk::FrameFile::open(path, progress_format));
      if (progress.run == run) return progress;
      throw disk::CorruptFile("{} is another run's", path.string());
    } catch (const disk::CorruptFile& damage) {
      warn(fmt::format("{}, so the run goes on from an earlier point", damage.what()));
    }
  }
  return std::nullopt;
}

/// Drops what another model has left in the progress. The log is kept, so none of the guest's effects is repeated.
void adopt_model(Progress& progress, const core::Fingerprint& model, const Warn& warn) {
  if (std::exchange(progress.note_layout, current_note_layout()) != current_note_layout() && !progress.notes.empty()) {
    warn("this release cannot read the samples that an earlier one had taken, so it takes them again");
    progress.notes.clear();
  }
  if (std::exchange(progress.fingerprint, model) == model) return;
  const std::string cause = "this release models the machine differently from the one that saved the run, so ";
  std::optional<job::ResumePoint>& point = progress.resume_point;
  if (point && (!point->chip.empty() || !point->clock.empty())) {
    warn(cause + "the tables and the pipeline are built again. The guest has seen the earlier timing, so the result " +
         "adds up cycles of both models");
    point->is_stale = progress.mixes_models = true;
  } else if (point || !progress.notes.empty()) {
    warn(cause + "it is timed again from its start. The guest's files and output are not written again");
    point.reset();
  }
  progress.notes.clear();
}

class DirectoryStore final : public Store {
 public:
  DirectoryStore(const fs::path& out, const RunRequest& request, Seconds period)
      : warn_(request.job.host_environment.warn),
        paths_(out),
        header_(Header::of(request)),
        progress_{header_.run, core::Fingerprint::of(request.job.spec.machine)},
        period_(period) {}

  void start(const RunRequest& request) { disk_ = disk::start_log(place(request)); }

  void reopen(const RunRequest& request) {
    disk::EarlierLog earlier;
    const Header stored = read_header(log_.emplace(open_log(paths_)), earlier.begin);
    header_.require_same_run_as(stored);
    progress_.run = stored.run;
    if (std::optional<Progress> saved = latest_progress(paths_, stored.run, warn_)) {
      adopt_model(*saved, progress_.fingerprint, warn_);
      progress_ = std::move(*saved);
    }
    std::error_code ignored;
    fs::remove(paths_.refused, ignored);
    earlier.min_size = progress_.log_size;
    disk_ = disk::continue_log(place(request), earlier);
  }

  job::Job connect(job::Job job) override {
    job.host_environment.disk = disk_;
    job.monitor.sink = this;
    has_hidden_state_ = tables::hidden_state_in(job.spec.machine).has_value();
    job.resume_point = progress_.resume_point;
    job.notes = progress_.notes;
    return job;
  }

  void poll() override {
    log();
    // A run that has no resume points must still flush its log.
    if (Clock::now() - saved_ > 2 * period_ && is_idle()) begin_saving();
  }

  bool wants_resume_point() const override { return Clock::now() - point_saved_ > period_ && is_idle(); }

  void save_resume_point(const job::ResumePoint& resume_point) override {
    // A run cannot go on without the state that a plug-in hides, so it will be simulated again from its start.
    has_hidden_state_ ? save_part(progress_.notes, progress_.notes) : save_part(progress_.resume_point, resume_point);
  }
  void save_notes(const job::Notes& notes) override { save_part(progress_.notes, notes); }

  void save() override {
    finish_saving();
    begin_saving();
    finish_saving();
  }

  uint64_t instructions_kept() const override {
    return progress_.resume_point ? progress_.resume_point->counters["instructions"] : 0;
  }

  uint64_t saves() const override { return saves_; }
  bool mixes_models() const override { return progress_.mixes_models; }

  void note_error() override {
    if (log_ && !progress_.resume_point && progress_.notes.empty()) std::ofstream(paths_.refused).close();
  }

  void discard() override {
    if (saving_.valid()) saving_.wait();
    forget_progress();
    std::error_code ignored;
    for (const fs::path& path : {paths_.log, paths_.refused, paths_.directory}) fs::remove(path, ignored);
  }

 private:
  void save_part(auto& part, const auto& value) {
    finish_saving();
    const Clock::time_point began = Clock::now();
    part = value;
    begin_saving();
    point_saved_ = Clock::now();
    if (period_ >= Seconds(1)) period_ = std::max(period_, Seconds(point_saved_ - began) / max_share);
  }

  disk::LogPlace place(const RunRequest& request) {
    std::error_code error;  // The guest's host reports a working directory that is gone.
    return {[this]() -> disk::FrameFile& { return log(); },
            fs::weakly_canonical(fs::absolute(paths_.directory, error), error),
            fs::canonical(request.job.host_environment.working_directory, error), request.on_stream_end};
  }

  disk::FrameFile& log() {
    if (log_) return *log_;
    std::error_code ignored;
    if (!fs::remove(paths_.refused, ignored) && is_there(paths_.log))
      warn_("this run replaces the unfinished one in --out, since --resume was not given");
    fs::create_directory(paths_.directory, ignored);
    forget_progress();
    return log_.emplace(disk::FrameFile::create(paths_.log, log_format, encode(header_)));
  }

  void forget_progress() const {
    std::error_code ignored;
    for (const char* suffix : {".earlier", ".new", ".new.part", ""})
      fs::remove(paths_.progress.string() + suffix, ignored);
  }

  bool is_idle() const {
    return !saving_.valid() || saving_.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
  }

  /// A thread of its own waits for the disk. The new progress replaces the old only when it and the log are both safe.
  void begin_saving() {
    finish_saving();
    disk_->flush();
    progress_.log_size = log().size();
    saved_ = Clock::now();
    ++saves_;
    saving_ = std::async(std::launch::async, [this] {
      const fs::path draft = paths_.progress.string() + ".new";
      log_->synchronize();
      const disk::FrameFile file = disk::FrameFile::create(draft, progress_format, encode(progress_));
      file.synchronize();
      std::error_code error;
      fs::rename(paths_.progress, paths_.earlier_progress, error);
      fs::rename(draft, paths_.progress, error);
      if (error) throw Error("cannot write {}: {}; check its directory", paths_.progress.string(), error.message());
    });
  }

  void finish_saving() {
    if (saving_.valid()) saving_.get();
  }

  Warn warn_;
  Paths paths_;
  Header header_;
  Progress progress_;  ///< The saving thread reads it, so change it only after `finish_saving`.
  Seconds period_;
  Clock::time_point saved_ = Clock::now();
  Clock::time_point point_saved_ = saved_;
  uint64_t saves_ = 0;
  bool has_hidden_state_ = false;
  std::optional<disk::FrameFile> log_;
  std::shared_ptr<disk::LoggedDisk> disk_;
  std::future<void> saving_;
};

}  // namespace

bool Store::is_in(const fs::path& out) {
  const Paths paths(out);
  return is_there(paths.log) || is_there(paths.progress) || is_there(paths.earlier_progress);
}

CommandLine Store::command_line_in(const fs::path& out) { return header_in(out).command_line; }

std::string Store::machine_in(const fs::path& out) { return header_in(out).machine; }

guest::Revision Store::revision_in(const fs::path& out) {
  const Header header = header_in(out);
  const auto option = std::ranges::find(header.options, revision_name, &std::pair<std::string, std::string>::first);
  return option != header.options.end() && option->second != "1" ? guest::Revision::current : guest::Revision::first;
}

bool Store::is_of_format_1(const fs::path& out) {
  return refusing_damage([&] { return open_log(Paths(out)).version() == 1; });
}

std::unique_ptr<Store> Store::begin(const fs::path& out, const RunRequest& request, Seconds period) {
  auto store = std::make_unique<DirectoryStore>(out, request, period);
  store->start(request);
  return store;
}

std::unique_ptr<Store> Store::reopen(const fs::path& out, const RunRequest& request, Seconds period) {
  auto store = std::make_unique<DirectoryStore>(out, request, period);
  refusing_damage([&] { store->reopen(request); });
  return store;
}

}  // namespace tdsim::resume
