// The headline of a comparison, on results that are written by hand.
#include "cli/program_test.hpp"

namespace tdsim::test {
namespace {

using testing::HasSubstr;
using testing::Not;

class Verdict : public ProgramTest {
 protected:
  /// The first run takes 1000 cycles at 1000 MHz. The second is that, patched.
  std::string on(const std::string& patch) {
    nlohmann::json results = nlohmann::json::parse(R"({"format": 1, "simulated": {"instructions": 500, "cycles": 1000},
        "run": {"command": ["./a", "1"], "policy": "exact", "machine": {"core.clock_mhz": 1000}},
        "inputs": [{"path": "/a", "xxh128": "1"}]})");
    directory.write("first", results.dump());
    results.merge_patch(nlohmann::json::parse(patch));
    directory.write("second", results.dump());
    last = launch(1, {"report", "first", "second"}, directory);
    EXPECT_EQ(last.status, 0) << last.err;
    return last.err;
  }
};

TEST_F(Verdict, ComparesTimeAndNotCycles) {
  EXPECT_THAT(on(R"({"simulated": {"cycles": 800}})"), HasSubstr("second is 1.250 times as fast as first"));
  EXPECT_THAT(on(R"({"simulated": {"cycles": 1500}, "run": {"machine": {"core.clock_mhz": 3000}}})"),
              HasSubstr("second is 2.000 times as fast"));
  EXPECT_THAT(on(R"({"simulated": {"cycles": 800}, "run": {"machine": {"core.clock_mhz": 500}}})"),
              HasSubstr("None is faster than first"));
}

TEST_F(Verdict, CallsNoRunFasterThanOneOfOtherWork) {
  for (const std::string other : {R"("run": {"command": ["./b", "1"]})", R"("run": {"command": ["./a", "2"]})",
                                  R"("run": {"max": 9})", R"("inputs": [{"path": "/a", "xxh128": "2"}])"})
    EXPECT_THAT(on(R"({"simulated": {"cycles": 800}, )" + other + "}"),
                testing::AllOf(HasSubstr("side by side"), Not(HasSubstr("as fast"))))
        << other;
}

TEST_F(Verdict, KeepsAnEstimatesInterval) {
  const auto estimate = [](const std::string& cycles) {
    return R"({"simulated": {"cycles": null}, "estimate": {"instructions": 500, )" + cycles + "}}";
  };
  EXPECT_THAT(on(estimate(R"("cycles": 500, "cycles_low": 400, "cycles_high": 600)")),
              HasSubstr("an estimated 2.000 times as fast as first (95%: 1.667 to 2.500)"));
  EXPECT_THAT(on(estimate(R"("cycles": 990, "cycles_low": 960, "cycles_high": 1020)")),
              HasSubstr("shows no difference"));
}

}  // namespace
}  // namespace tdsim::test
