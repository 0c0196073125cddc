#include <gtest/gtest.h>

#include <algorithm>
#include <csignal>
#include <cstring>

#include "harness/assembler.hpp"
#include "harness/simulation.hpp"
#include "isa/random_program.hpp"

namespace tdsim::test {
namespace {

struct Mode {
  const char* policy;
  logical::Engine engine;
};
constexpr std::array emulator{Mode{"functional", logical::Engine::interpreter},
                              Mode{"functional", logical::Engine::eager_jit},
                              Mode{"logical", logical::Engine::eager_jit}, Mode{"exact", logical::Engine::eager_jit}};

Effects run_in(const Mode& mode, Setup setup) {
  setup.policy = mode.policy;
  setup.job.options.engine = mode.engine;
  return simulate(setup).effects;
}

uint64_t word_at(const std::string& bytes, size_t index) {
  uint64_t word = 0;
  std::memcpy(&word, &bytes[8 * index], sizeof word);
  return word;
}

void expect_what_qemu_gives(const RandomProgram& program, const machine::Machine& machine, uint64_t seed) {
  const Scratch scratch;
  test::Setup setup = setup_for({scratch.write("random", program.elf)});
  setup.job.spec.machine = machine;
  const Effects expected = emulate(setup);
  ASSERT_EQ(expected.status, 0) << "seed " << seed;
  ASSERT_GT(expected.out.size(), 8 * program.sources.size());

  for (const Mode& mode : emulator) {
    SCOPED_TRACE(testing::Message() << "seed " << seed << ", " << mode.policy << ", engine "
                                    << static_cast<int>(mode.engine));
    const Effects actual = run_in(mode, setup);
    ASSERT_EQ(actual.out.size(), expected.out.size()) << "status " << actual.status;
    const auto index =
        static_cast<size_t>(std::ranges::mismatch(actual.out, expected.out).in1 - actual.out.begin()) / 8;
    if (8 * index == actual.out.size()) continue;
    FAIL() << (index < program.sources.size() ? program.sources[index] : "memory") << " gave " << std::hex
           << word_at(actual.out, index) << ", not " << word_at(expected.out, index);
  }
}

class RandomInstructions : public testing::TestWithParam<uint64_t> {};

TEST_P(RandomInstructions, GiveWhatQemuDoesInEveryMode) {
  for (uint64_t seed = 5 * GetParam(); seed < 5 * GetParam() + 5; ++seed)
    expect_what_qemu_gives(make_random_program(seed, 12'000, isa::usual_extensions), {}, seed);
}

TEST_P(RandomInstructions, OfEveryScalarExtensionGiveWhatQemuDoesInEveryMode) {
  if (!has_qemu_10()) GTEST_SKIP() << "qemu 10 is missing";
  for (uint64_t seed = 100 + 5 * GetParam(); seed < 105 + 5 * GetParam(); ++seed)
    expect_what_qemu_gives(make_random_program(seed, 12'000, isa::ExtensionSet::all()), rva23_machine(128), seed);
}

TEST_P(RandomInstructions, OnVectorsGiveWhatQemuDoesInEveryMode) {
  if (!has_qemu_10()) GTEST_SKIP() << "qemu 10 is missing";
  for (const uint64_t length : {128U, 256U, 512U, 1024U}) {
    const uint64_t seed = length + GetParam();
    expect_what_qemu_gives(make_random_vector_program(seed, length < 1024 ? 5000 : 1500, length), rva23_machine(length),
                           seed);
  }
}

INSTANTIATE_TEST_SUITE_P(Seeds, RandomInstructions, testing::Range<uint64_t>(0, 6));

TEST(ConditionalZero, ClearsItsOperandAsTheManualSays) {
  Assembler code;
  code.load_constant(5, 3).load_constant(6, 40).load_constant(7, 0);
  code.emit("czero.eqz", {10, 5, 6})
      .emit("czero.eqz", {11, 6, 7})
      .emit("czero.nez", {12, 6, 7})
      .emit("czero.nez", {13, 5, 5});
  code.emit("add", {10, 10, 11}).emit("add", {10, 10, 12}).emit("add", {10, 10, 13}).system_call(93);
  const Scratch scratch;
  for (const Mode& mode : emulator)
    EXPECT_EQ(run_in(mode, setup_for({scratch.write("czero", code.elf())})).status, 3 + 0 + 40 + 0);
}

TEST(CacheBlockManagement, KeepsTheDataAndFaultsWhereNothingIsMapped) {
  for (const char* const name : {"cbo.clean", "cbo.flush"}) {
    for (const uint64_t block : {Assembler::data_base.value() + 5, uint64_t{64}}) {
      Assembler code;
      code.set_data(Assembler::data_base, 0);
      code.load_constant(5, Assembler::data_base.value()).load_constant(6, 42).load_constant(7, block);
      code.emit("sd", {0, 5, 6}).emit(name, {0, 7}).emit("ld", {10, 5}).system_call(93);
      const Scratch scratch;
      test::Setup setup = setup_for({scratch.write("cbo", code.elf())});
      setup.job.spec.machine = rva23_machine(128);
      for (const Mode& mode : emulator) EXPECT_EQ(run_in(mode, setup).status, block == 64 ? 128 + SIGSEGV : 42) << name;
    }
  }
}

TEST(CountTrailingZerosOfAWord, IgnoresTheUpperHalf) {
  Assembler code;
  code.load_constant(5, 8).emit("slli", {6, 5, 0, 40}).emit("ctzw", {10, 6}).emit("ctzw", {11, 5});
  code.emit("add", {10, 10, 11}).system_call(93);
  const Scratch scratch;
  for (const Mode& mode : emulator)
    EXPECT_EQ(run_in(mode, setup_for({scratch.write("ctzw", code.elf())})).status, 32 + 3);
}

}  // namespace
}  // namespace tdsim::test
