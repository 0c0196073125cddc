// Whole programs that use RVA23.
#include <gmock/gmock.h>

#include <algorithm>
#include <filesystem>

#include "harness/simulation.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::test {
namespace {

using testing::HasSubstr;

class VectorLength : public testing::TestWithParam<uint64_t> {
 protected:
  static test::Setup setup_of(std::vector<std::string> command) {
    test::Setup setup = setup_for(std::move(command));
    setup.job.spec.machine = *machine::preset("modern");
    setup.job.spec.machine.vector.length = GetParam();
    return setup;
  }

  static void expect_in_every_mode(test::Setup setup, const Effects& expected) {
    ASSERT_EQ(expected.status, 0);
    for (const char* policy : {"functional", "logical", "exact"}) {
      setup.policy = policy;
      EXPECT_EQ(simulate(setup).effects, expected) << policy;
    }
  }
};

TEST_P(VectorLength, GivesWhatQemuDoesForLoopsInAssembly) {
  if (!has_qemu_10()) GTEST_SKIP() << "qemu 10 is missing";
  const test::Setup setup = setup_of({guest_path("vectors")});
  expect_in_every_mode(setup, emulate(setup));
}

TEST_P(VectorLength, GivesWhatQemuDoesForLoopsThatClangHasVectorised) {
  const std::string program = guest_path("loops_rva23");
  if (!has_qemu_10() || !std::filesystem::exists(program)) GTEST_SKIP() << "qemu 10, clang 19 or lld 19 is missing";
  const test::Setup setup = setup_of({program, "all", "1"});
  expect_in_every_mode(setup, emulate(setup));
}

TEST_P(VectorLength, KeepsItsStateThroughSignalsFaultsAndThreadsAsLinuxDoes) {
  const test::Setup setup = setup_of({guest_path("vector_kernel")});
  const Effects effects = simulate(setup).effects;
  EXPECT_THAT(effects.out, testing::Not(HasSubstr(": 0")));
  EXPECT_EQ(std::ranges::count(effects.out, '\n'), 11);
  expect_in_every_mode(setup, effects);
}

INSTANTIATE_TEST_SUITE_P(Bits, VectorLength, testing::Values(128, 256, 512, 1024), testing::PrintToStringParamName());

TEST(Rva23, ShowsInHwprobeWithTheBitsOfLinux) {
  // By asm/hwprobe.h: 0 to 7, 16, 17, 19, 26 to 32, 35 to 45, 47 to 49, 51, 55 and 60.
  test::Setup setup = setup_for({guest_path("confined")});
  setup.job.spec.machine = rva23_machine(128);
  EXPECT_THAT(simulate(setup).effects.out, HasSubstr("extensions: 20112d 108bbff9fc0b00ff 1 "));
}

TEST(Rva23, GoesOnFromACheckpointInTheMiddleOfVectorCode) {
  test::Setup setup = setup_for({guest_path("vectors")});
  setup.job.spec.machine = rva23_machine(256);
  const Effects whole = simulate(setup).effects;
  for (const uint64_t position : {30'011U, 41'234U, 70'000U}) {
    setup.checkpoint = InstructionCount(position);
    EXPECT_EQ(simulate(setup).effects, whole) << position;
  }
}

}  // namespace
}  // namespace tdsim::test
