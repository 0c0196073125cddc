// Stops and kills the real program, and goes on.
#include <fcntl.h>
#include <fmt/format.h>
#include <gmock/gmock.h>
#include <nlohmann/json.hpp>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <fstream>
#include <thread>

#include "cli/launch.hpp"
#include "cli/results.hpp"
#include "harness/chores.hpp"
#include "harness/simulation.hpp"

namespace tdsim::test {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;

struct Outcome {
  std::string simulated;
  Effects effects;

  Outcome(const Finished& finished, const Scratch& directory)
      : effects{finished.status, finished.out, directory.files()} {
    nlohmann::json results = results_in(directory);
    simulated = results.is_object() ? results["simulated"].dump() : "none: " + finished.err;
    std::erase_if(effects.files, [](const auto& file) { return file.first.starts_with("tdsim-out/"); });
  }
};

/// A run skips its saves while the disk is busy with an earlier one. So the tests that wait for a save work in memory:
/// on a slow disk the run would end first.
class Resume : public testing::Test {
 protected:
  explicit Resume(Medium medium = Medium::memory) : directory(medium), spare(medium) { prepare(); }

  void prepare() const {
    for (const auto& entry : fs::directory_iterator(directory.path())) fs::remove_all(entry);
    prepare_chores(directory);
    fs::copy_file(guest_path("chores"), directory / "chores");
  }

  Words command(const Words& more = {}) const {
    return joined(joined({"run", "--save-every", "0.03", "--interval", "200k"}, more), {"./chores", "120"});
  }

  /// Leaves the directory as it was.
  Outcome unbroken(const Words& more = {}) const {
    Outcome outcome(launch(1, command(more), directory, input), directory);
    prepare();
    return outcome;
  }

  /// Sends SIGUSR1 once the run has saved its tables twice, and the guest has done a round, which reads every input.
  void stop_midway(int ranks, const Words& more = {}) const {
    const Running running = start(ranks, command(more), directory, input);
    const auto is_midway = [this] {
      return read_file(directory / "tdsim-out/resume/progress.earlier").size() >= 2000 &&
             !read_file(directory / "log").empty();
    };
    while (!is_midway() && running.is_alive()) std::this_thread::sleep_for(std::chrono::milliseconds(2));
    kill(running.id(), SIGUSR1);
    const Finished finished = running.finish();
    ASSERT_EQ(finished.status, 75) << finished.err;
    EXPECT_THAT(finished.err, HasSubstr("--resume"));
    EXPECT_FALSE(fs::exists(directory / "tdsim-out/results.json"));
  }

  void expect_to_finish(const Finished& finished, const Outcome& expected) const {
    const Outcome outcome(finished, directory);
    EXPECT_EQ(outcome.simulated, expected.simulated);
    EXPECT_EQ(outcome.effects, expected.effects) << finished.err;
    EXPECT_FALSE(fs::exists(directory / "tdsim-out/resume"));
  }

  void expect_refusal(const Words& arguments, const std::string& cause, const std::string& given_input) const {
    const auto before = directory.files();
    const Finished finished = launch(1, arguments, directory, given_input);
    EXPECT_EQ(finished.status, 125) << cause;
    EXPECT_THAT(finished.err, testing::AllOf(HasSubstr("cannot resume"), HasSubstr(cause)));
    EXPECT_TRUE(directory.files() == before) << cause;
  }

  /// While the file holds other bytes, or none is there.
  void expect_refusal_with(const std::string& name, const std::optional<std::string>& bytes,
                           const std::string& cause) const {
    fs::rename(directory / name, spare / "kept");
    if (bytes) directory.write(name, *bytes);
    expect_refusal(command({"--resume"}), cause, input);
    fs::rename(spare / "kept", directory / name);
  }

  std::string flipped(const std::string& name) const {
    std::string bytes = read_file(directory / name);
    bytes[bytes.size() / 2] ^= 1;
    return bytes;
  }

  Scratch directory;
  Scratch spare;
  const std::string input = numbered_lines(6000);
};

TEST_F(Resume, GoesOnAfterASignalOnAnyNumberOfRanks) {
  const Outcome expected = unbroken();
  for (const auto& [before, after] : {std::pair{1, 3}, {3, 1}}) {
    stop_midway(before);
    expect_to_finish(launch(after, command({"--resume"}), directory, input), expected);
    EXPECT_GT(results_in(directory)["host"].value("resumed_instructions", 0), 0);
    prepare();
  }
}

TEST_F(Resume, GoesOnFromAmongThreadsOnSeveralCores) {
  const Words words{"run", "--cores",           "2",      "--save-every", "0.01", "--max",
                    "36M", guest_path("tasks"), "queens", "12",           "1"};
  const Outcome expected(launch(1, words, directory), directory);
  const Running running = start(1, words, directory, "");
  // The chip can be saved at 16M and at 32M, if no other save is under way. Only a saved guest makes the file so long.
  while (read_file(directory / "tdsim-out/resume/progress").size() < 100'000 && running.is_alive())
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  kill(running.id(), SIGKILL);
  ASSERT_EQ(running.finish().status, 128 + SIGKILL) << "the run ended before it had saved its guest";
  expect_to_finish(launch(2, {"run", "--resume"}, directory), expected);
  EXPECT_GT(results_in(directory)["host"].value("resumed_instructions", 0), 15'000'000);
}

TEST_F(Resume, GoesOnAfterAThreadHasWrittenWithAnotherNumberOfRanks) {
  const Words words{"--cores", "2", guest_path("demands"), "log"};
  const Outcome expected(launch(1, joined({"run"}, words), directory), directory);
  const size_t whole = read_file(directory / "log").size();
  for (const auto& [before, after] : {std::pair{1, 2}, {2, 1}}) {
    prepare();
    const Running running = start(before, joined({"run"}, words), directory, "");
    while (read_file(directory / "log").size() < whole * 2 / 5 && running.is_alive())
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    kill(running.id(), SIGUSR1);
    ASSERT_EQ(running.finish().status, 75);
    expect_to_finish(launch(after, joined({"run", "--resume"}, words), directory), expected);
  }
}

/// Every start is stopped as soon as it has saved something, as under a time limit that is far too short.
TEST_F(Resume, LetsASampledRunGetToItsEndInSteps) {
  for (const char* policy : {"periodic", "simpoint", "loop", "approximate"}) {
    const Words words{"--save-every", "0.001", "--policy", policy, guest_path("phases"), "chase", "900"};
    launch(1, joined({"run"}, words), directory);
    const nlohmann::json expected = results_in(directory)["estimate"];
    prepare();
    int stops = 0;
    for (int status = 75; status == 75 && stops < 200; stops += status == 75 ? 1 : 0) {
      const size_t saved = std::max<size_t>(read_file(directory / "tdsim-out/resume/progress").size(), 200);
      const Running running = start(1, joined({"run", "--resume"}, words), directory, "");
      while (read_file(directory / "tdsim-out/resume/progress").size() <= saved && running.is_alive())
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
      kill(running.id(), SIGUSR1);
      status = running.finish().status;
    }
    EXPECT_GT(stops, 0) << policy;
    EXPECT_EQ(results_in(directory)["estimate"], expected) << policy;
    prepare();
  }
}

TEST_F(Resume, NeedsNeitherTheCommandAgainNorTheSamePlace) {
  const Words options{"--machine", "little", "--skip", "1M"};
  const Outcome expected = unbroken(options);
  stop_midway(1, options);
  fs::copy(directory.path(), spare.path(), fs::copy_options::recursive | fs::copy_options::copy_symlinks);
  const auto before = directory.files();
  const Outcome moved(launch(1, {"run", "--resume"}, spare, input), spare);
  EXPECT_EQ(moved.simulated, expected.simulated);
  EXPECT_EQ(moved.effects, expected.effects);
  EXPECT_TRUE(directory.files() == before);
}

TEST_F(Resume, RefusesAChangedProgramInputOrMachineByNameAndLosesNothing) {
  const Outcome expected = unbroken();
  stop_midway(1);
  expect_refusal(command({"--resume", "--set", "l1d.ways=8"}), "l1d.ways = 4", input);
  expect_refusal(command({"--resume", "--env", "A=b"}), "--env none", input);
  expect_refusal(command({"--resume", "--max", "5"}), "--max", input);
  expect_refusal(joined(command({"--resume"}), {"more"}), "the arguments 120", input);
  expect_refusal(command({"--resume"}), "standard input", "2" + input.substr(1));
  expect_refusal(command({"--resume"}), "standard input", input + "more");
  expect_refusal_with("chores", flipped("chores"), "/chores has changed");
  expect_refusal_with("left", std::nullopt, "/left is missing");
  expect_refusal_with("mapped", "", "/mapped has 0 bytes");

  utimensat(AT_FDCWD, (directory / "chores").c_str(), nullptr, 0);
  expect_to_finish(launch(1, command({"--resume"}), directory, input), expected);
}

TEST_F(Resume, FallsBackFromDamagedProgressAndRefusesADamagedLog) {
  const Outcome expected = unbroken();
  const std::string log = "tdsim-out/resume/log";
  for (const bool damages_both : {false, true}) {
    stop_midway(1);
    expect_refusal_with(log, flipped(log), "log is damaged");
    expect_refusal_with(log, read_file(directory / log).substr(0, fs::file_size(directory / log) / 2),
                        "log is damaged");
    expect_refusal_with(log, std::nullopt, "log is missing");

    directory.write("tdsim-out/resume/progress", flipped("tdsim-out/resume/progress"));
    if (damages_both) fs::resize_file(directory / "tdsim-out/resume/progress.earlier", 100);
    const Finished finished = launch(1, command({"--resume"}), directory, input);
    EXPECT_THAT(finished.err, HasSubstr("progress is damaged"));
    expect_to_finish(finished, expected);
    EXPECT_EQ(results_in(directory)["host"].contains("resumed_instructions"), !damages_both);
    prepare();
  }
}

TEST_F(Resume, StartsARunThatHadNotBegunAndLeavesOneThatHasFinished) {
  const Outcome expected = unbroken();
  EXPECT_THAT(launch(1, {"run", "--resume"}, directory).err, HasSubstr("no run to resume"));
  expect_to_finish(launch(1, command({"--resume"}), directory, input), expected);
  const auto before = directory.files();
  const Finished again = launch(1, command({"--resume"}), directory, input);
  EXPECT_EQ(again.status, 0);
  EXPECT_THAT(again.err, HasSubstr("already finished"));
  EXPECT_TRUE(directory.files() == before);
  expect_refusal(command({"--resume", "--machine", "modern"}), "another command or machine", input);
}

TEST_F(Resume, KeepsAnUnfinishedRunWhenANewOneCannotStart) {
  stop_midway(1);
  const auto before = directory.files();
  EXPECT_EQ(launch(1, {"run", "./missing"}, directory).status, 125);
  EXPECT_TRUE(directory.files() == before);
}

/// The guest would die of SIGPIPE, and that would be the run's result.
TEST_F(Resume, DoesNotLetTheGuestSeeItsLauncherDie) {
  const Outcome expected = unbroken();
  const Words orphaned{"sh", "-c", R"(OMPI_COMM_WORLD_SIZE=1 PMIX_RANK=0 "$@" 2>&1 | head -n 1)", "sh", TDSIM_PROGRAM};
  run_program(joined(orphaned, command()), directory, input);
  EXPECT_FALSE(fs::exists(directory / "tdsim-out/results.json"));
  expect_to_finish(launch(1, command({"--resume"}), directory, input), expected);
}

/// Kills the launcher and all ranks, or just one of them.
void kill_outright(const Running& running, Dice& dice) {
  std::vector<pid_t> ranks;
  std::ifstream children(fmt::format("/proc/{0}/task/{0}/children", running.id()));
  for (pid_t rank = 0; children >> rank;) ranks.push_back(rank);
  if (!ranks.empty() && dice.one_in(2)) {
    kill(dice.one_in(3) ? running.id() : dice.pick(ranks), SIGKILL);
    // If a rank dies while MPI starts, Open MPI 4's mpirun may end the others and then deadlock in
    // PMIx_server_finalize.
    for (int waited = 0; running.is_alive() && waited < 1000; ++waited)
      std::this_thread::sleep_for(std::chrono::milliseconds(10));
    kill(running.id(), SIGKILL);
    return;
  }
  kill(running.id(), SIGKILL);
  for (const pid_t rank : ranks) kill(rank, SIGKILL);
}

/// A rank may outlive its launcher by a moment.
void wait_until_released(const fs::path& out) {
  const int lock = open(out.c_str(), O_RDONLY | O_CLOEXEC);
  flock(lock, LOCK_EX);
  close(lock);
}

class ResumeOnDisk : public Resume, public testing::WithParamInterface<Words> {
 protected:
  ResumeOnDisk() : Resume(Medium::disk) {}

  Words own_command(const Words& more = {}) const {
    return GetParam().empty() ? command(more) : joined(joined({"run", "--save-every", "0.03"}, more), GetParam());
  }
};

/// Set TDSIM_KILLS for the long form.
TEST_P(ResumeOnDisk, GoesOnAfterAKillAtAnyMoment) {
  const char* asked = std::getenv("TDSIM_KILLS");
  const uint64_t kills = asked != nullptr ? std::stoull(asked) : 12;
  const auto began = std::chrono::steady_clock::now();
  const Outcome expected(launch(1, own_command(), directory, input), directory);
  prepare();
  const auto length = std::chrono::steady_clock::now() - began;

  Dice dice(kills);
  for (uint64_t killed = 0; killed < kills && !HasFailure(); prepare()) {
    for (uint64_t turn = 0, turns = dice.between(1, 3); turn < turns; ++turn) {
      const Running running =
          start(dice.pick<int>({1, 1, 2, 3}), own_command(turn == 0 ? Words() : Words{"--resume"}), directory, input);
      std::this_thread::sleep_for(length * dice.between(0, 1000) / 1500);
      kill_outright(running, dice);
      running.finish();
      wait_until_released(directory / "tdsim-out");
      if (fs::exists(directory / "tdsim-out/resume/log")) ++killed;
    }
    const bool has_finished =
        !fs::exists(directory / "tdsim-out/resume/log") && fs::exists(directory / "tdsim-out/results.json");
    Finished finished = launch(dice.pick<int>({1, 2, 4}), own_command({"--resume"}), directory, input);
    if (has_finished) finished.out = expected.effects.out;
    expect_to_finish(finished, expected);
  }
}

INSTANTIATE_TEST_SUITE_P(Runs, ResumeOnDisk,
                         testing::Values(Words{}, Words{"--cores", "2", guest_path("demands"), "log"},
                                         Words{"--clock", "cycles", guest_path("clocks"), "work"}));

}  // namespace
}  // namespace tdsim::test
