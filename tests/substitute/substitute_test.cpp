// Compares variants with the real program and the real cross compiler.
#include <gmock/gmock.h>

#include "cli/launch.hpp"
#include "cli/results.hpp"
#include "harness/simulation.hpp"

namespace tdsim::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

/// 8 instructions for every two values, where the original takes 10.
constexpr const char* unrolled_loop = R"(
1:      ld      t0, 0(a2)
        ld      t1, 8(a2)
        add     a0, a0, t0
        add     a0, a0, t1
        addi    a2, a2, 16
        addi    a1, a1, -2
        nop
        bnez    a1, 1b
)";

std::string total_with(const std::string& loop) { return "mv a2, a0\nli a0, 0\n" + loop + "\nret\n"; }

constexpr const char* scale_in_c = R"(
extern long bias;
long biased(long value);
void scale(long* values, long count, long factor) {
  values[0] = biased(values[0] * factor) & 0xffff;
  for (long index = 1; index < count; ++index) values[index] = (values[index] * factor + bias) & 0xffff;
})";

class Substitution : public testing::Test {
 protected:
  Substitution() { directory.write("unrolled.s", total_with(unrolled_loop)); }

  Finished launch_on_guest(const Words& arguments, int ranks = 1) const {
    return launch(ranks, joined(joined(arguments, {"--sysroot", TDSIM_SYSROOT, "--"}), guest), directory);
  }

  nlohmann::json compare(const std::string& region, const Words& variants, int ranks = 1) {
    last =
        launch_on_guest(joined({"substitute", "--store", "saved", "--region", region, "--variant"}, variants), ranks);
    EXPECT_EQ(last.status, 0) << last.err;
    return results_in(directory)["variants"];
  }

  /// The full run.
  nlohmann::json region_of(const Words& options, int ranks = 1) {
    last = launch_on_guest(joined({"run"}, options), ranks);
    EXPECT_EQ(last.status, 0) << last.err;
    return results_in(directory)["simulated"]["region"];
  }

  void expect_like_full_runs(const std::string& region, const std::string& variant) {
    const nlohmann::json rows = compare(region, {variant});
    ASSERT_EQ(rows.size(), 2U);
    const std::array references{region_of({"--region", region}), region_of({"--region", region, "--patch", variant})};
    EXPECT_EQ(last.out, emulate(setup_for(guest)).out);
    for (size_t row = 0; row < rows.size(); ++row) {
      EXPECT_EQ(rows[row]["same_results"], true) << rows[row];
      EXPECT_EQ(rows[row]["visits"], std::stoi(guest[1]));
      EXPECT_EQ(rows[row]["instructions"], references[row]["instructions"]);
      EXPECT_NEAR(rows[row].value("cycles", 0.0) / references[row].value("cycles", 1.0), 1, 0.01) << rows[row];
    }
    EXPECT_LT(rows[1]["instructions"], rows[0]["instructions"]);
  }

  Scratch directory;
  Words guest{guest_path("visits"), "8", "4000"};
  Finished last;
};

TEST_F(Substitution, ComparesTheVectorRegistersThatTheProgramGoesOnToRead) {
  guest = {guest_path("vector_visits")};
  directory.write("right.s", "vsll.vi v9, v8, 2\nvsub.vv v8, v9, v8\nret\n");
  directory.write("wrong.s", "vsll.vi v8, v8, 2\nret\n");
  directory.write("shorter.s", "li t0, 3\nvmul.vx v8, v8, t0\nvsetivli zero, 2, e32, m1, ta, ma\nret\n");
  const nlohmann::json rows = compare("triple", {"right.s", "wrong.s", "shorter.s", "--machine", "modern"});
  ASSERT_EQ(rows.size(), 4U);
  EXPECT_EQ(rows[1]["same_results"], true) << rows[1];
  EXPECT_THAT(rows[2].value("difference", ""), HasSubstr("v8 differs"));
  EXPECT_THAT(rows[3].value("difference", ""), HasSubstr("vl differs"));
}

TEST_F(Substitution, CountsARegionAsItsCodeSaysOnAnyNumberOfRanks) {
  const nlohmann::json function = region_of({"--region", "total"});
  EXPECT_EQ(function["visits"], 8);
  EXPECT_EQ(function["instructions"], 8 * (5 * 4000 + 3));
  EXPECT_GT(function["cycles"], 8 * 4000) << "each sum waits for the last";
  EXPECT_EQ(region_of({"--region", "total", "--interval", "7001"}, 3), function);
  EXPECT_EQ(region_of({"--region", "total_loop..total_done"})["instructions"], 8 * 5 * 4000);
  // The trampoline into the variant costs nothing.
  EXPECT_EQ(region_of({"--region", "total", "--patch", "unrolled.s"})["instructions"], 8 * (4 * 4000 + 3));
}

TEST_F(Substitution, AgreesWithThePatchedProgramOverFewVisits) { expect_like_full_runs("total", "unrolled.s"); }

TEST_F(Substitution, AgreesWithThePatchedProgramOverManyVisits) {
  guest = {guest_path("visits"), "3000", "200"};
  expect_like_full_runs("total", "unrolled.s");
}

TEST_F(Substitution, ReplacesARangeOfAddresses) {
  expect_like_full_runs("total_loop..total_done", directory.write("loop.s", unrolled_loop));
}

TEST_F(Substitution, TakesCThatUsesTheSymbolsOfASharedLibrary) {
  guest[0] = guest_path("visits_shared");
  expect_like_full_runs("scale", directory.write("INLINED.C", scale_in_c));
}

TEST_F(Substitution, TakesAnObjectFileAndLeavesTheProgramAndItsFilesAlone) {
  const std::string program = read_file(guest[0]);
  run_program({"riscv64-linux-gnu-gcc", "-O2", "-c", directory.write("inlined.c", scale_in_c)}, directory);
  EXPECT_EQ(compare("scale", {"inlined.o"})[1]["same_results"], true);
  EXPECT_FALSE(std::filesystem::exists(directory / "sums"));
  EXPECT_TRUE(read_file(guest[0]) == program);
}

TEST_F(Substitution, RatesTheSameCodeAsFastAsTheOriginal) {
  guest = {guest_path("visits"), "3000", "4"};
  const nlohmann::json rows = compare(
      "total",
      {directory.write("same.s",
                       total_with("1: ld t0, 0(a2); add a0, a0, t0; addi a2, a2, 8; addi a1, a1, -1; bnez a1, 1b"))});
  EXPECT_EQ(rows[1]["instructions"], rows[0]["instructions"]);
  EXPECT_NEAR(rows[1].value("speedup", 0.0), 1, 0.01) << rows;
}

TEST_F(Substitution, TakesAStaticFunctionThatUsesItsFilesOwnSymbolsOrACopyOfThatFile) {
  guest = {guest_path("private")};
  const nlohmann::json rows =
      compare("step", {directory.write("same.c", R"(
      extern long calls;
      long weigh(long index);
      static long step(long value) { ++calls; return value * 5 + weigh(value); })"),
                       directory.write("copy.c", read_file(TDSIM_SAMPLES "/../guests/private.c"))});
  for (const nlohmann::json& row : rows) EXPECT_EQ(row["same_results"], true) << row;
  EXPECT_EQ(rows.size(), 3U);
}

TEST_F(Substitution, CountsTheVisitsToAFunctionsClones) {
  guest = {guest_path("private")};
  ASSERT_THAT(run_program({"riscv64-linux-gnu-nm", guest[0]}, directory).out, HasSubstr(" fold.constprop."));
  EXPECT_EQ(region_of({"--region", "fold"})["visits"], 3000);
}

TEST_F(Substitution, CountsAndReplacesTheImplementationsThatGlibcChoosesAmong) {
  run_program({"riscv64-linux-gnu-objcopy", "--redefine-sym", "step=__step_generic", guest_path("private"), "renamed"},
              directory);
  guest = {"./renamed"};
  EXPECT_EQ(region_of({"--region", "step"})["visits"], 3000);
  const nlohmann::json patched = region_of({"--region", "step", "--patch", directory.write("idle.s", "nop; ret")});
  EXPECT_EQ(patched["instructions"], 2 * 3000);
}

TEST_F(Substitution, GivesTheSameOnAnyNumberOfRanksAndReusesItsStore) {
  guest = {guest_path("visits"), "60", "16000"};
  const nlohmann::json rows = compare("total", {"unrolled.s"});
  EXPECT_GT(results_in(directory)["store"]["checkpoints"], 2);
  const std::string index = read_file(directory / "saved/checkpoints.index");
  EXPECT_EQ(compare("total", {"unrolled.s"}, 3), rows);
  EXPECT_EQ(results_in(directory)["store"]["reused"], true);
  EXPECT_TRUE(read_file(directory / "saved/checkpoints.index") == index);
}

TEST_F(Substitution, MarksEachVariantThatGoesWrongAndRunsTheRest) {
  const std::map<std::string, std::pair<std::string, std::string>> faults{
      {"result", {"addi a0, a0, 1", "in visit 1, a0 is"}},
      {"saved", {"not s3, s3", "in visit 1, s3 is"}},
      {"memory", {"la t0, values\nli t1, -1\nsb t1, 21(t0)", "(values+21) holds 0xff"}},
      {"output", {"mv t2, a0\nli a0, 1\nmv a1, sp\nli a2, 1\nli a7, 64\necall\nmv a0, t2", "in visit 1"}},
      {"fault", {"ld a0, 0(zero)", "SIGSEGV"}},
      {"endless", {"2: j 2b", "has not ended"}}};
  Words variants;
  for (const auto& [name, fault] : faults)
    variants.push_back(directory.write(name + ".s", total_with(unrolled_loop + fault.first)));
  variants.emplace_back("unrolled.s");
  const nlohmann::json rows = compare("total", variants, 2);
  ASSERT_EQ(rows.size(), faults.size() + 2);
  for (const nlohmann::json& row : rows) {
    const auto fault = faults.find(row["name"]);
    EXPECT_EQ(row["same_results"], fault == faults.end()) << row;
    if (fault == faults.end()) continue;
    EXPECT_THAT(row.value("difference", row.value("failure", "")), HasSubstr(fault->second.second));
    EXPECT_THAT(last.out, HasSubstr(fault->second.second));
  }
  EXPECT_GT(rows.back()["speedup"], 1.05);
}

TEST_F(Substitution, NamesWhatItCannotBuildOrFind) {
  const auto refusal = [this](const std::string& region, const std::string& variant) {
    const Finished finished =
        launch_on_guest({"substitute", "--store", "saved", "--region", region, "--variant", variant}, 2);
    EXPECT_EQ(finished.status, 125);
    EXPECT_EQ(std::ranges::count(finished.err, '\n'), 1) << finished.err;
    return finished.err;
  };
  directory.write("wrong.s", "nop\r\nnop\r\nfrobnicate a0\r\n");
  directory.write("lost.s", "call no_such_function\n");
  EXPECT_THAT(refusal("total", "wrong.s"), AllOf(HasSubstr("wrong.s:3"), HasSubstr("frobnicate")));
  EXPECT_THAT(refusal("total", "lost.s"), HasSubstr("no_such_function"));
  EXPECT_THAT(refusal("total", "absent.s"), HasSubstr("absent.s"));
  EXPECT_THAT(refusal("totl", "unrolled.s"), HasSubstr("totl"));
  EXPECT_THAT(refusal("abort", "unrolled.s"), HasSubstr("never comes to abort"));
  EXPECT_THAT(refusal("total_done..total_loop", "unrolled.s"), HasSubstr("comes after its start"));
}

}  // namespace
}  // namespace tdsim::test
