// What a guest sees of its host, and how tdsim gets on with hosts that are shared or limited.
#include <fcntl.h>
#include <sys/stat.h>

#include <csignal>
#include <fstream>
#include <thread>

#include "cli/program_test.hpp"
#include "harness/simulation.hpp"
#include "tdsim/disk/large_input.hpp"

namespace tdsim::test {
namespace {

using testing::HasSubstr;

class Host : public ProgramTest {
 protected:
  Finished run_in_shell(const std::string& before, const Words& arguments) const {
    return run_program(joined({"sh", "-c", before + " \"$@\"", "sh", TDSIM_PROGRAM}, arguments), directory);
  }
};

TEST_F(Host, GivesAFileForStdinAsAFile) {
  directory.write("letters", "abcdefghij");
  const std::string expected =
      run_program({"sh", "-c", "\"$0\" \"$1\" seek <letters", TDSIM_QEMU, guest_path("demands")}, directory).out;
  ASSERT_THAT(expected, HasSubstr("abcdbcd ab"));
  for (const int ranks : {1, 2}) EXPECT_EQ(run({"--stdin", "letters"}, {"demands", "seek"}, ranks).out, expected);
}

TEST_F(Host, GivesAsStdinAFileThatTheGuestCouldNotOpen) {
  for (const char* path : {"/etc/passwd", "/proc/filesystems"}) {
    const std::string copy = run_program({"cat", path}, directory).out;
    const Words guest{"greet"};
    EXPECT_EQ(run({"--stdin", path}, guest).out, run({"--stdin", directory.write("copy", copy)}, guest).out) << path;
  }
}

/// The journal has no copy of such a file, and the functional pass changes it before the other ranks have read it.
TEST_F(Host, GivesEveryRankALargeInputAsItWasBeforeTheGuestChangedIt) {
  const auto write_input = [this] {
    Dice dice(1);
    std::string start(1 << 18, ' ');
    for (char& byte : start) byte = static_cast<char>(dice.bits());
    std::filesystem::resize_file(directory.write("input", start), disk::LargeInput::min_size);
  };
  for (const char* way : {"write", "map", "truncate", "rename"}) {
    SCOPED_TRACE(way);
    write_input();
    const Finished expected = run_program({TDSIM_QEMU, guest_path("reread"), way}, directory);
    ASSERT_EQ(expected.status, 0);
    write_input();
    ASSERT_EQ(run({}, {"reread", way}).out, expected.out) << last.err;
    const nlohmann::json sequential = results()["simulated"];
    for (const int ranks : {3, 6}) {
      write_input();
      EXPECT_EQ(run({"--interval", "50K"}, {"reread", way}, ranks).out, expected.out);
      ASSERT_EQ(last.status, 0) << last.err;
      EXPECT_EQ(results()["simulated"], sequential) << ranks << " ranks";
    }
  }
}

TEST_F(Host, TellsThePeakOfMemoryAfterItIsFreed) {
  run({}, {"demands", "peak", "48"});
  EXPECT_THAT(printed_numbers(), testing::ElementsAre(testing::DoubleNear(49, 1)));
}

TEST_F(Host, HidesItsUsersItsBootAndItsFilesTimes) {
  const std::string given = directory.write("given", "one");
  const std::string first = run({"--sysroot", TDSIM_SYSROOT}, {"demands", "host"}).out;
  EXPECT_THAT(first, testing::AllOf(HasSubstr("\nuser "),
                                    testing::Not(HasSubstr(read_file("/proc/sys/kernel/random/boot_id")))));
  const std::array<timespec, 2> long_ago{{{1000, 0}, {1000, 0}}};
  ASSERT_EQ(utimensat(AT_FDCWD, given.c_str(), long_ago.data(), 0), 0);
  EXPECT_EQ(run({"--sysroot", TDSIM_SYSROOT}, {"demands", "host"}).out, first);
  directory.write("given", "two");
  EXPECT_NE(run({"--sysroot", TDSIM_SYSROOT}, {"demands", "host"}).out, first)
      << "a cache must see that its source was edited";
}

/// By fallocate(2), on a file system that has all these modes.
TEST_F(Host, AllocatesAlikeOnAnyFileSystem) {
  EXPECT_THAT(run({}, {"demands", "allocate"}).out,
              testing::MatchesRegex(".* = 8\n.* = 0\n.* = 0\n.* = 0\n.* = -95\n.* = -22\n"));
  EXPECT_EQ(read_file(directory / "allocated"), std::string("ab\0\0\0fgh", 8) + std::string(16, '\0'));
}

TEST_F(Host, ListsTheFilesThatTheGuestReadWithTheirHashes) {
  const std::string letters = directory.write("letters", "abcdefghij");
  for (const int ranks : {1, 2}) {
    run({"--stdin", "letters"}, {"demands", "seek"}, ranks);
    std::map<std::string, std::string> hashes;
    for (const nlohmann::json& input : results().value("inputs", nlohmann::json()))
      hashes[input["path"]] = input["xxh128"];
    EXPECT_EQ(hashes.size(), 2U);
    for (const std::string& path : {letters, guest_path("demands")})
      EXPECT_EQ(hashes[std::filesystem::canonical(path)],
                run_program({"xxh128sum", path}, directory).out.substr(0, 32));
  }
}

TEST_F(Host, KillsAGuestWhoseHandlerFaultsUntilItsStackIsFull) {
  for (const char* policy : {"functional", "exact"})
    EXPECT_EQ(run({"--policy", policy}, {"demands", "handler"}).status, 128 + SIGSEGV);
}

TEST_F(Host, KeepsThousandsOfHolesMappingsAndThreadsApart) {
  for (const char* what : {"holes", "shared", "threads", "signals"}) {
    test::Setup setup = setup_for({guest_path("demands"), what, "1500"});
    setup.policy = "functional";
    EXPECT_TRUE(simulate(setup).effects == emulate(setup)) << what;
  }
}

TEST_F(Host, MayLimitTheAddressSpace) {
#ifdef __SANITIZE_ADDRESS__
  GTEST_SKIP() << "ASan itself needs terabytes of addresses";
#endif
  const Words arguments{"run", "--quiet", guest_path("threads")};
  const Finished unlimited = launch(1, arguments, directory);
  const nlohmann::json expected = results()["simulated"];
  const Finished limited = run_in_shell("ulimit -v 1500000 &&", arguments);
  EXPECT_EQ(limited.out, unlimited.out) << limited.err;
  EXPECT_EQ(results()["simulated"], expected);
}

/// MPI would abort, or wait for a launcher that is not there.
TEST_F(Host, MayHaveALaunchersVariablesForCommandsThatNeedNoRanks) {
  const std::string stale = "PMIX_RANK=0 PMIX_NAMESPACE=gone SLURM_STEP_NUM_TASKS=4 OMPI_MCA_pml=absent";
  run({}, {"m5"});
  for (const Words& arguments : {Words{"machine"}, {"report", "tdsim-out"}, {"--version"}}) {
    const Finished finished = run_in_shell(stale, arguments);
    EXPECT_EQ(finished.status, 0) << finished.err;
    EXPECT_NE(finished.out, "");
  }
}

/// As on a file system that ignores locks: the owner is on another host, and only its file tells of it.
TEST_F(Host, SharesNoOutputDirectoryWithARunOnAnotherHost) {
  std::filesystem::create_directory(directory / "tdsim-out");
  const std::string lock = directory / "tdsim-out/.tdsim-lock";
  {
    const auto beat = [&lock](int count) { std::ofstream(lock) << "far-away 77 other-boot 5 " << count; };
    beat(0);
    const std::jthread owner([&](const std::stop_token& stop) {
      for (int count = 1; !stop.stop_requested(); std::this_thread::sleep_for(std::chrono::milliseconds(100)))
        beat(count++);
    });
    EXPECT_EQ(run({}, {"m5"}).status, 125);
    EXPECT_THAT(last.err, HasSubstr("another run"));
  }
  const std::array<timespec, 2> long_ago{{{1000, 0}, {1000, 0}}};
  ASSERT_EQ(utimensat(AT_FDCWD, lock.c_str(), long_ago.data(), 0), 0);
  EXPECT_EQ(run({}, {"m5"}).status, 0) << last.err;
  EXPECT_FALSE(std::filesystem::exists(lock));
}

}  // namespace
}  // namespace tdsim::test
