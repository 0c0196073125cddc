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

/// Saving may take this share of rank 0's time. With huge tables, that makes it rarer.
constexpr double greatest_share = 0.005;

struct Paths {
  explicit Paths(const fs::path& out) : directory(out / "resume") {}

  fs::path directory;
  fs::path log = directory / "log";
  fs::path progress = directory / "progress";
  fs::path earlier_progress = directory / "progress.earlier";
  /// It is empty, and tells that the run ended in an error before it had any progress.
  fs::path refused = directory / "refused";
};

bool is_there(const fs::path& path) {
  std::error_code error;
  return fs::exists(path, error);
}

std::string next_frame(const disk::FrameFile& file, uint64_t& offset) {
  std::optional<std::string> frame = file.read(offset);
  if (!frame) throw disk::Damage("{} is damaged: it has lost its end", file.path().string());
  return std::move(*frame);
}

std::string first_frame(const disk::FrameFile& file, uint64_t& offset) {
  offset = file.begin();
  return next_frame(file, offset);
}

template <class Action>
auto refusing_damage(Action action) {
  try {
    return action();
  } catch (const disk::Damage& damage) {
    throw Error("cannot resume: {}; restore it from a copy, or leave out --resume to start afresh", damage.what());
  }
}

disk::FrameFile open_log(const Paths& paths) {
  if (!is_there(paths.log)) throw disk::Damage("{} is missing", paths.log.string());
  return disk::FrameFile::open(paths.log, log_format);
}

/// The latest that is sound. The log alone is enough to go on, from the start.
Progress read_progress(const Paths& paths, uint64_t run, const Warn& warn) {
  for (const fs::path& path : {paths.progress, paths.earlier_progress}) {
    try {
      if (!is_there(path)) continue;
      uint64_t offset = 0;
      const disk::FrameFile file = disk::FrameFile::open(path, progress_format);
      Progress progress = decode_progress(first_frame(file, offset));
      // A milestone on several cores has no pipeline, and a frame of its own.
      if (progress.milestone && progress.milestone->state.pipeline.words.empty())
        progress.milestone->chip = next_frame(file, offset);
      if (std::optional<std::string> frame = progress.milestone ? file.read(offset) : std::nullopt)
        progress.milestone->chronicle.add(decode_chronicle(std::move(*frame)));
      if (progress.run == run) return progress;
      throw disk::Damage("{} is another run's", path.string());
    } catch (const disk::Damage& damage) {
      warn(fmt::format("{}, so the run goes on from an earlier point", damage.what()));
    }
  }
  return {run};
}

class DirectoryStore final : public Store {
 public:
  DirectoryStore(const fs::path& out, const Request& request, Seconds period)
      : warn_(request.job.surroundings.warn),
        paths_(out),
        heading_(Heading::of(request)),
        progress_{heading_.run},
        period_(period) {}

  void start(const Request& request) { disk_ = disk::start_log(place(request)); }

  void go_on(const Request& request) {
    disk::EarlierLog earlier;
    const Heading stored = decode_heading(first_frame(log_.emplace(open_log(paths_)), earlier.begin));
    heading_.require_same_run_as(stored);
    progress_ = read_progress(paths_, stored.run, warn_);
    std::error_code ignored;
    fs::remove(paths_.refused, ignored);
    earlier.least_size = progress_.log_size;
    disk_ = disk::continue_log(place(request), earlier);
  }

  void equip(timediv::Job& job) override {
    job.surroundings.disk = disk_;
    job.keeper = this;
    job.start = progress_.milestone;
    job.notes = progress_.notes;
  }

  void tend() override {
    log();
    // Runs that have no milestones still have a log.
    if (Clock::now() - saved_ > 2 * period_ && is_idle()) begin_saving();
  }

  bool wants_milestone() const override { return Clock::now() - kept_ > period_ && is_idle(); }

  void keep(const timediv::Milestone& milestone) override { keep_in(progress_.milestone, milestone); }
  void keep_notes(const timediv::Notes& notes) override { keep_in(progress_.notes, notes); }

  void save() override {
    finish_saving();
    begin_saving();
    finish_saving();
  }

  uint64_t instructions_kept() const override {
    return progress_.milestone ? progress_.milestone->counters["instructions"] : 0;
  }

  uint64_t saves() const override { return saves_; }

  void note_error() override {
    if (log_ && !progress_.milestone && progress_.notes.empty()) std::ofstream(paths_.refused).close();
  }

  void discard() override {
    if (saving_.valid()) saving_.wait();
    forget_progress();
    std::error_code ignored;
    for (const fs::path& path : {paths_.log, paths_.refused, paths_.directory}) fs::remove(path, ignored);
  }

 private:
  void keep_in(auto& part, const auto& value) {
    finish_saving();
    const Clock::time_point began = Clock::now();
    part = value;
    begin_saving();
    kept_ = Clock::now();
    if (period_ >= Seconds(1)) period_ = std::max(period_, Seconds(kept_ - began) / greatest_share);
  }

  disk::LogPlace place(const Request& request) {
    std::error_code error;  // The guest's host reports a working directory that is gone.
    return {[this]() -> disk::FrameFile& { return log(); },
            fs::weakly_canonical(fs::absolute(paths_.directory, error), error),
            fs::canonical(request.job.surroundings.working_directory, error), request.on_stream_end};
  }

  disk::FrameFile& log() {
    if (log_) return *log_;
    std::error_code ignored;
    if (!fs::remove(paths_.refused, ignored) && is_there(paths_.log))
      warn_("this run replaces the unfinished one in --out, since --resume was not given");
    fs::create_directory(paths_.directory, ignored);
    forget_progress();
    return log_.emplace(disk::FrameFile::create(paths_.log, log_format, encode(heading_)));
  }

  void forget_progress() const {
    std::error_code ignored;
    for (const char* suffix : {".earlier", ".new", ".new.part", ""})
      fs::remove(paths_.progress.string() + suffix, ignored);
  }

  bool is_idle() const {
    return !saving_.valid() || saving_.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
  }

  /// A thread waits for the disk. The progress replaces the old only when it and the log are both safe.
  void begin_saving() {
    finish_saving();
    disk_->flush();
    progress_.log_size = log().size();
    saved_ = Clock::now();
    ++saves_;
    saving_ = std::async(std::launch::async, [this] {
      const fs::path draft = paths_.progress.string() + ".new";
      log_->synchronize();
      disk::FrameFile file = disk::FrameFile::create(draft, progress_format, encode(progress_));
      if (progress_.milestone && !progress_.milestone->chip.empty()) file.append(progress_.milestone->chip);
      if (progress_.milestone) file.append(encode(progress_.milestone->chronicle));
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
  Heading heading_;
  Progress progress_;  ///< The saving thread's, while there is one.
  Seconds period_;
  Clock::time_point saved_ = Clock::now();
  Clock::time_point kept_ = saved_;
  uint64_t saves_ = 0;
  std::optional<disk::FrameFile> log_;
  std::shared_ptr<disk::LoggedDisk> disk_;
  std::future<void> saving_;
};

}  // namespace

bool Store::is_in(const fs::path& out) {
  const Paths paths(out);
  return is_there(paths.log) || is_there(paths.progress) || is_there(paths.earlier_progress);
}

CommandLine Store::command_line_in(const fs::path& out) {
  uint64_t offset = 0;
  return refusing_damage([&] { return decode_heading(first_frame(open_log(Paths(out)), offset)).command_line; });
}

guest::Revision Store::revision_in(const fs::path& out) {
  return refusing_damage([&] {
    const disk::FrameFile log = open_log(Paths(out));
    uint64_t offset = 0;
    const Heading heading = decode_heading(first_frame(log, offset));
    const auto option = std::ranges::find(heading.options, revision_name, &std::pair<std::string, std::string>::first);
    return option != heading.options.end() && option->second != "1" ? guest::Revision::current : guest::Revision::first;
  });
}

bool Store::is_of_format_1(const fs::path& out) {
  return refusing_damage([&] { return open_log(Paths(out)).version() == 1; });
}

std::unique_ptr<Store> Store::begin(const fs::path& out, const Request& request, Seconds period) {
  auto store = std::make_unique<DirectoryStore>(out, request, period);
  store->start(request);
  return store;
}

std::unique_ptr<Store> Store::reopen(const fs::path& out, const Request& request, Seconds period) {
  auto store = std::make_unique<DirectoryStore>(out, request, period);
  refusing_damage([&] { store->go_on(request); });
  return store;
}

}  // namespace tdsim::resume
