#include <gmock/gmock.h>

#include "harness/simulation.hpp"
#include "tdsim/machine/settings.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::machine {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class SimpleScalar : public testing::Test {
 protected:
  Loaded read(const std::string& text) const { return load(scratch.write("mine.cfg", text), tables::catalog()); }

  void expect_same(const std::string& text, const std::string& toml) const {
    const Catalog catalog = tables::catalog();
    const Loaded loaded = read(text);
    EXPECT_EQ(to_toml(loaded.machine, catalog), to_toml(from_toml(toml, "test", catalog), catalog));
    EXPECT_THAT(loaded.warnings, testing::IsEmpty());
  }

  test::Scratch scratch;
};

TEST_F(SimpleScalar, DefaultsAreClassic) {
  expect_same(R"(# The list for -bpred:2lev is too short, which matters only if it is used.
-fetch:ifqsize 4 -fetch:mplat 3 -fetch:speed 1 -decode:width 4 -issue:width 4 -commit:width 4
-issue:inorder false -issue:wrongpath true -ruu:size 16 -lsq:size 8
-res:ialu 4 -res:imult 1 -res:memport 2 -res:fpalu 4 -res:fpmult 1
-bpred bimod -bpred:bimod 2048 -bpred:2lev 1 1024 8 -bpred:comb 1024 -bpred:ras 8 -bpred:btb 512 4
-cache:dl1 dl1:128:32:4:l -cache:dl1lat 1 -cache:dl2 ul2:1024:64:4:l -cache:dl2lat 6
-cache:il1 il1:512:32:1:l -cache:il1lat 1 -cache:il2 dl2 -cache:il2lat 6 -cache:flush false -cache:icompress false
-mem:lat 18 2 -mem:width 8 -tlb:itlb itlb:16:4096:4:l -tlb:dtlb dtlb:32:4096:4:l -tlb:lat 30
-max:inst 0 -fastfwd 0 -bugcompat false)",
              "");
}

TEST_F(SimpleScalar, OptionsBecomeSettings) {
  expect_same("-decode:width 4 -fetch:speed 2\n-ruu:size 0x40 # sixty-four\n-lsq:size 040\n-issue:inorder\n",
              "[core]\nfetch_width = 8\ndispatch_width = 8\ntaken_branches = 2\nrob = 64\nlsq = 32\n"
              "issue_order = in_order");
  expect_same("-bpred 2LEV\r\n-bpred:2lev\t1 4096 12 1\r\n-bpred:btb 128 2\r\n",
              "btb = { entries = 256, ways = 2 }\n"
              "predictor = { kind = two_level, pattern_counters = 4096, history = 12, hashes_history = true }");
  expect_same("-cache:dl1 dl1:64:64:8:f -cache:dl2 none -cache:il2 none -tlb:dtlb d:1:8192:64:r -mem:lat 80 4",
              "l1d = { size = 32k, line = 64, ways = 8, replacement = fifo }\nl2.size = 0\n"
              "dtlb = { entries = 64, page = 8k, ways = 64, replacement = random }\n"
              "memory = { latency = 80, chunk_latency = 4 }");
}

TEST_F(SimpleScalar, FilesIncludeThoseBesideThemAndTheLastSettingWins) {
  scratch.write("base.cfg", "-ruu:size 32 -lsq:size 16");
  expect_same("-ruu:size 8\n-config base.cfg\n-lsq:size 4", "core = { rob = 32, lsq = 4 }");
}

TEST_F(SimpleScalar, OptionsWithNoEffectAreWarnedOf) {
  EXPECT_THAT(read("-fastfwd 1000\n-cache:il2 il2:512:64:4:l\n-bpred:spec_update ID").warnings,
              ElementsAre(HasSubstr("line 2: -cache:il2 has no effect"),
                          HasSubstr("line 1: -fastfwd has no effect; use --skip"),
                          HasSubstr("line 3: -bpred:spec_update has no effect")));
}

TEST_F(SimpleScalar, FaultsNameTheLineAndTheRemedy) {
  for (const auto& [text, remedy] : {std::pair{"-ruu:sise 8", "did you mean -ruu:size?"},
                                     {"-ruu:size", "takes one whole number"},
                                     {"-ruu:size 0", "from 1 to"},
                                     {"-bpred tage", "give one of nottaken"},
                                     {"-bpred comb -bpred:2lev 1 1024 8", "takes 4 whole numbers"},
                                     {"-cache:dl1 dl1:128:32:l", "name:sets:bytes:ways:policy"},
                                     {"-config mine.cfg", "includes itself"},
                                     {"-config absent.cfg", "not a file"},
                                     {"program", "is no option"}}) {
    EXPECT_THAT([&] { read(std::string("-res:ialu 2\n") + text); },
                testing::ThrowsMessage<Error>(testing::AllOf(HasSubstr("mine.cfg, line 2"), HasSubstr(remedy))));
  }
}

}  // namespace
}  // namespace tdsim::machine
