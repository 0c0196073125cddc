// What earlier releases have stored, what another model has stored, and what a newer release would store.
#include <fmt/format.h>
#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include "cli/launch.hpp"
#include "cli/results.hpp"
#include "stored.hpp"
#include "tdsim/support/plain_archive.hpp"

namespace tdsim::test {
namespace {

namespace fs = std::filesystem;
using nlohmann::json;
using testing::HasSubstr;
using testing::Not;

const char* const all_letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ[\\]^_`abcdefgh";

class Stored : public testing::Test {
 protected:
  void copy_sample(const std::string& name) const {
    for (const auto& entry : fs::directory_iterator(directory.path())) fs::remove_all(entry);
    fs::copy(fs::path(TDSIM_SAMPLES) / name, directory.path(), fs::copy_options::recursive);
    if (fs::exists(directory / "out")) fs::rename(directory / "out", directory / "tdsim-out");
  }

  /// Finishes the stopped run, and then makes an unbroken one with the options.
  void resume_sample(const Words& options) {
    finished = launch(2, {"run", "--resume"}, directory);
    ASSERT_EQ(finished.status, 7) << finished.err;
    EXPECT_EQ(read_file(directory / "letters"), all_letters);
    resumed = results_in(directory);
    launch(1, joined(joined({"run"}, options), {"./program"}), directory);
    unbroken = results_in(directory);
  }

  /// Makes the stopped run look as if a release with other timing rules had saved it.
  void change_stored_model() const {
    const fs::path path = directory / "tdsim-out/resume/progress";
    resume::Progress progress = resume::read_progress(disk::FrameFile::open(path, resume::progress_format));
    ++progress.fingerprint.pipeline_revision;
    progress.note_layout = resume::current_note_layout();
    if (progress.resume_point) {
      progress.resume_point->state.pipeline.words.resize(1);
      progress.resume_point->state.tables.clear();
    }
    disk::FrameFile::create(path, resume::progress_format, resume::encode(progress));
  }

  Scratch directory;
  Finished finished;
  json resumed;
  json unbroken;
};

TEST_F(Stored, RunsGoOnFromWhereTheyWereStopped) {
  for (const auto& [sample, options] : std::map<std::string, Words>{{"resume-1/classic", {}},
                                                                    {"resume-1/cores", {"--cores", "2"}},
                                                                    {"resume-2/cores", {"--cores", "2"}},
                                                                    {"resume-2/cycles", {"--clock", "cycles"}},
                                                                    {"resume-2/periodic", {"--policy", "periodic"}},
                                                                    {"resume-3", {"--set", "isa.extensions=+v"}}}) {
    SCOPED_TRACE(sample);
    copy_sample(sample);
    resume_sample(options);
    EXPECT_THAT(finished.err, Not(HasSubstr("differently")));
    EXPECT_TRUE(resumed.contains("estimate") || resumed["host"].value("resumed_instructions", 0) > 1'000'000);
    if (sample.starts_with("resume-1")) {  // That release gave branches too few of the cycles that it had counted.
      for (json* results : {&resumed, &unbroken}) {
        results->at("simulated").erase("cpi_stack");
        for (json& core : results->at("simulated")["cores"]) core.erase("cpi_stack");
      }
    }
    EXPECT_EQ(resumed["simulated"], unbroken["simulated"]);
    EXPECT_EQ(resumed["estimate"], unbroken["estimate"]);
  }
}

// Since release 0.1 the stride prefetcher has been corrected, and the preset `modern` has changed.
TEST_F(Stored, RunOfAnotherModelIsTimedAgainAndStaysExact) {
  const Words earlier_modern{"--machine", TDSIM_SAMPLES "/machines-1/modern.toml"};
  for (const auto& [sample, options] : std::map<std::string, Words>{{"resume-1/modern", earlier_modern},
                                                                    {"resume-2/periodic", {"--policy", "periodic"}}}) {
    SCOPED_TRACE(sample);
    copy_sample(sample);
    if (sample.starts_with("resume-2")) change_stored_model();
    resume_sample(options);
    EXPECT_THAT(finished.err, HasSubstr("differently from the one that saved the run, so it is timed again"));
    EXPECT_FALSE(resumed["host"].contains("mixes_models"));
    EXPECT_EQ(resumed["simulated"], unbroken["simulated"]);
    EXPECT_EQ(resumed["estimate"], unbroken["estimate"]);
  }
}

// The model has not really changed, so only the emptied pipeline and the rebuilt tables move the cycles. Cold tables
// cost these guests under 1000 misses, or well under 1% of their cycles.
TEST_F(Stored, RunOfAnotherModelKeepsAGuestThatHasSeenItsTimingAndSaysSo) {
  for (const auto& [sample, options] :
       std::map<std::string, Words>{{"resume-2/cores", {"--cores", "2"}}, {"resume-2/cycles", {"--clock", "cycles"}}}) {
    SCOPED_TRACE(sample);
    copy_sample(sample);
    change_stored_model();
    resume_sample(options);
    EXPECT_THAT(finished.err, testing::AllOf(HasSubstr("are built again"), HasSubstr("cycles of both models")));
    EXPECT_EQ(resumed["host"]["mixes_models"], true);
    EXPECT_GT(resumed["host"].value("resumed_instructions", 0), 1'000'000);
    for (const char* key : {"instructions", "cycles"})  // A thread that spins for a lock does so for longer or less.
      EXPECT_NEAR(resumed["simulated"].value(key, 0.0) / unbroken["simulated"].value(key, 0.0), 1, 0.01) << key;
  }
}

// The guest keeps its next letter in a vector register.
TEST_F(Stored, CheckpointHasTheVectorRegisters) {
  copy_sample("checkpoints-3");
  fs::copy(fs::path(TDSIM_SAMPLES) / "resume-3/program", directory.path());
  finished = launch(2, {"run", "--from", "saved:2"}, directory);
  ASSERT_EQ(finished.status, 7) << finished.err;
  EXPECT_EQ(read_file(directory / "letters"), all_letters);
}

TEST_F(Stored, CheckpointOfAnotherModelIsWarmedAgain) {
  copy_sample("checkpoints-1/stride");
  fs::copy(fs::path(TDSIM_SAMPLES) / "resume-1/classic/program", directory.path());
  finished = launch(1, {"run", "--from", "saved:2"}, directory);
  ASSERT_EQ(finished.status, 7) << finished.err;
  EXPECT_THAT(finished.err, HasSubstr("differently, so the tables are warmed again"));
  EXPECT_EQ(read_file(directory / "letters"), all_letters);
  const json stored = results_in(directory)["simulated"];
  fs::remove(directory / "letters");
  launch(1, {"checkpoint", "--store", "new", "--every", "1.5M", "--set", "l1d.prefetcher=stride", "./program"},
         directory);
  launch(1, {"run", "--from", "new:2"}, directory);
  EXPECT_EQ(stored, results_in(directory)["simulated"]);
}

TEST_F(Stored, CheckpointKeepsItsMachineWhenThePresetHasChanged) {
  copy_sample("checkpoints-2-little");
  fs::copy(fs::path(TDSIM_SAMPLES) / "resume-1/classic/program", directory.path());
  const auto cycles_with = [this](const Words& options) {
    fs::remove(directory / "letters");
    finished = launch(1, joined({"run", "--from", "saved:2"}, options), directory);
    EXPECT_EQ(finished.status, 7) << finished.err;
    return results_in(directory)["simulated"]["cycles"];
  };
  const json stored = cycles_with({"--set", "core.redirect_penalty=9"});
  EXPECT_THAT(finished.err, HasSubstr("the preset little has changed"));
  EXPECT_EQ(stored,
            cycles_with({"--machine", TDSIM_SAMPLES "/machines-1/little.toml", "--set", "core.redirect_penalty=9"}));
  EXPECT_NE(stored, cycles_with({"--machine", "little", "--set", "core.redirect_penalty=9"}));
}

TEST_F(Stored, PlanOfASubstitutionIsReused) {
  copy_sample("substitution-1");
  const Words rest{"--region", "work", "--variant", "variant.s", "./program"};
  finished = launch(2, joined({"substitute", "--store", "saved"}, rest), directory);
  ASSERT_EQ(finished.status, 0) << finished.err;
  const json stored = results_in(directory);
  EXPECT_EQ(stored["store"]["reused"], true);
  EXPECT_EQ(stored["variants"][0]["visits"], 40);
  launch(1, joined({"substitute", "--store", "new"}, rest), directory);
  EXPECT_EQ(stored["variants"], results_in(directory)["variants"]);
}

// The cycles and the digests are those that release 0.1 gave.
TEST_F(Stored, MachineFilesKeepTheirTiming) {
  copy_sample("machines-1");
  fs::copy(fs::path(TDSIM_SAMPLES) / "resume-1/classic/program", directory.path());
  const json expected = json::parse(read_file(directory / "results.json"));
  ASSERT_EQ(expected.size(), 3U);
  for (const auto& [name, figures] : expected.items()) {
    fs::remove(directory / "letters");
    launch(1, {"run", "--machine", name + ".toml", "./program"}, directory);
    for (const char* key : {"cycles", "digest"})
      EXPECT_EQ(results_in(directory)["simulated"][key], figures[key]) << name;
  }
}

TEST_F(Stored, FileOfANewerReleaseIsRefusedAsSuchAndKept) {
  const auto expect_refusal = [this](const std::string& file, const Words& arguments) {
    const std::string before = read_file(directory / file);
    finished = launch(1, arguments, directory);
    EXPECT_EQ(finished.status, 125) << file;
    EXPECT_THAT(finished.err, testing::AllOf(HasSubstr("is in format 99"), HasSubstr("newer release"))) << file;
    EXPECT_EQ(read_file(directory / file), before);
  };
  struct Case {
    std::string sample, file, kind;
    Words arguments;
  };
  for (const auto& [sample, file, kind, arguments] : std::vector<Case>{
           {"resume-2/cycles", "tdsim-out/resume/log", "log", {"run", "--resume"}},
           {"resume-2/cycles", "tdsim-out/resume/progress", "progress", {"run", "--resume"}},
           {"checkpoints-2", "saved/checkpoints.index", "checkpoints", {"run", "--from", "saved"}},
           {"checkpoints-2", "saved/checkpoints.blocks", "blocks", {"run", "--from", "saved"}},
           {"profile-2", "loop", "profile", {"run", "--policy", "loop", "--profile", "loop", "./program"}}}) {
    copy_sample(sample);
    disk::FrameFile::create(directory / file, {kind, 99}, "what no one knows yet");
    expect_refusal(file, arguments);
  }
  for (const std::string kind : {"trace", "selection"}) {
    directory.write(kind, fmt::format("tdsim {} 99\nwhat no one knows yet", kind));
    expect_refusal(kind, {"trace", "run", kind});
  }
  directory.write("new.toml", "format = 99\n[vector]\nlength = 256\n");
  expect_refusal("new.toml", {"machine", "--machine", "new.toml"});
  fs::create_directory(directory / "new");
  directory.write("new/results.json", R"({"format": 99})");
  expect_refusal("new/results.json", {"report", "new"});
}

TEST(StoredCounters, AreFoundByNameWhateverTheirOrderAndNumber) {
  const std::vector<std::pair<std::string, uint64_t>> stored{{"l1d.misses", 7}, {"since.removed", 8}, {"cycles", 9}};
  machine::Counters expected;
  expected["l1d.misses"] = 7;
  expected["cycles"] = 9;
  EXPECT_TRUE(from_bytes<machine::Counters>(to_bytes(stored), current_layout) == expected);
}

}  // namespace
}  // namespace tdsim::test
