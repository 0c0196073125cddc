// Compiling and loading plug-ins, and what is said of those that are faulty or hide their state.
#include <fmt/format.h>

#include "plugins/plugin_test.hpp"

namespace tdsim::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

/// A predictor called "own". Its `train` has the variables `index` and `taken`, and `predict` the first.
std::string predictor_with(const std::string& members, const std::string& prediction, const std::string& training,
                           const std::string& header = "cstdlib") {
  return fmt::format(R"(#include <{3}>
#include <tdsim/plugin/plugin.hpp>
using namespace tdsim::plugin;
struct Own {{
  {0}
  bool predict(Branch branch) {{ size_t index = branch.pc.value() / 2 % 4096; return {1}; }}
  void train(Branch branch, Outcome outcome) {{ size_t index = branch.pc.value() / 2 % 4096; bool taken = outcome.taken; {2}; }}
}};
const Register<Own> own("own");
)",
                     members, prediction, training, header);
}

std::string last_outcome(const std::string& members, const std::string& header = "cstdlib") {
  return predictor_with(members, "last[index]", "last[index] = taken", header);
}

class Loader : public PluginTest {
 protected:
  const Finished& run_own(const Words& options = {}, int ranks = 1, const std::string& path = "own.cpp") {
    return run(joined({"--plugin", path, "--set", "predictor.kind=own"}, options), {"algorithms"}, ranks);
  }

  /// Returns what the message of a run that fails says.
  std::string refusal(const std::string& source) {
    directory.write("own.cpp", source);
    EXPECT_EQ(run_own().status, 125) << last.err;
    return last.err;
  }

  const std::string plain = last_outcome("bool last[4096] = {};");
};

TEST_F(Loader, CompilesAgainOnlyWhatHasChanged) {
  // A compiler's warning shows that it has run.
  directory.write("size.hpp", "#warning compiled\nconstexpr int size = 4096;");
  directory.write("own.cpp", "#include \"size.hpp\"\n" + predictor_with("bool last[size] = {};", "last[index % size]",
                                                                        "last[index % size] = taken"));
  EXPECT_THAT(run_own().err, HasSubstr("#warning compiled"));
  const nlohmann::json first = results();
  EXPECT_THAT(run_own().err, Not(HasSubstr("#warning compiled")));
  EXPECT_EQ(results()["simulated"], first["simulated"]);

  for (const auto& entry : std::filesystem::directory_iterator(directory / "cache/tdsim"))
    std::filesystem::resize_file(entry, 1000);
  EXPECT_THAT(run_own().err, HasSubstr("#warning compiled"));

  directory.write("size.hpp", "constexpr int size = 1;");
  run_own();
  EXPECT_GT(counter("predictor.mispredictions"), first["simulated"]["counters"]["predictor.mispredictions"]);
  EXPECT_NE(results()["run"]["plugin_hash"], first["run"]["plugin_hash"]);
}

TEST_F(Loader, TakesASharedObjectAndDistrustsAStrippedOne) {
  directory.write("own.cpp", plain);
  run_own();
  const nlohmann::json expected = results()["simulated"];
  const std::string headers = TDSIM_SAMPLES "/../../include";
  const Words compile{"c++", "-std=c++20", "-O1", "-shared", "-fPIC", "-I", headers, "own.cpp", "-o", "own.so"};
  ASSERT_EQ(run_program(compile, directory).err, "");
  EXPECT_THAT(run_own({"--interval", "30k"}, 3, "own.so").err, Not(HasSubstr("warning")));
  EXPECT_EQ(results()["simulated"], expected);

  run_program({"strip", "own.so"}, directory);
  EXPECT_THAT(run_own({}, 2, "own.so").err, HasSubstr("stripped"));
  std::filesystem::resize_file(directory / "own.so", 5000);
  EXPECT_THAT(run_own({}, 2, "own.so").err, HasSubstr("cut short"));
}

TEST_F(Loader, NamesWhatIsWrongWithAFile) {
  EXPECT_THAT(run_own({}, 2).err, AllOf(HasSubstr("own.cpp"), HasSubstr("No such file")));
  EXPECT_THAT(run_own({}, 1, guest_path("greet")).err, HasSubstr("no shared object for this host"));
  EXPECT_THAT(refusal(last_outcome("boool last[4096];")), AllOf(HasSubstr("own.cpp:5:"), HasSubstr("cannot compile")));
  EXPECT_THAT(refusal("int nothing;"), HasSubstr("Register"));
  EXPECT_THAT(refusal(plain + "const Register<Own> again(\"tage\");"), HasSubstr("has that name already"));
}

TEST_F(Loader, NamesAPluginThatCrashes) {
  const std::array<std::pair<const char*, const char*>, 4> faults{
      {{"*reinterpret_cast<volatile int*>(index) = 0", "a bad pointer"},
       {"std::abort()", "aborted"},
       {"throw std::runtime_error(\"its own words\")", "its own words"},
       {"last[4096] = taken", "past the end"}}};
  for (const auto& [fault, message] : faults) {
    // The search for hidden state trains it less often than this, and so passes.
    EXPECT_THAT(refusal(predictor_with("Array<bool> last; int count = 0; Own(Setup& setup) : last(setup, 4096) {}",
                                       "last[index]", fmt::format("if (++count == 30'000) {}", fault))),
                AllOf(HasSubstr("the plug-in 'own' (own.cpp)"), HasSubstr(message)));
  }
  EXPECT_THAT(run_own({}, 2).err, HasSubstr("the plug-in 'own' (own.cpp)"));
  EXPECT_NE(last.status, 0);
}

struct Hiding {
  const char* name;
  std::string source;
  const char* message;
};

class HiddenState : public Loader, public testing::WithParamInterface<Hiding> {};

/// Each of these is the same predictor as `plain`.
TEST_P(HiddenState, IsFoundAndStillGivesTheRightResultUnderEveryPolicy) {
  const std::array<Words, 3> policies{{{"--interval", "30k"},
                                       {"--policy", "approximate", "--interval", "100k"},
                                       {"--policy", "periodic", "--error", "30%"}}};
  const auto outcome = [this] { return results().value("estimate", results()["simulated"]); };
  directory.write("plain.cpp", plain);
  directory.write("own.cpp", GetParam().source);
  for (const Words& policy : policies) {
    run_own(policy, 1, "plain.cpp");
    const nlohmann::json expected = outcome();
    EXPECT_EQ(run_own(policy, 3).status, 0) << last.err;
    EXPECT_EQ(outcome(), expected) << policy[1];
    EXPECT_THAT(results()["plugins"][0].value("hidden_state", ""), HasSubstr(GetParam().message));
    if (&policy == policies.data()) {
      EXPECT_THAT(last.err, AllOf(HasSubstr(GetParam().message), HasSubstr("--policy approximate")));
    }
  }
}

INSTANTIATE_TEST_SUITE_P(
    Kinds, HiddenState,
    testing::Values(
        Hiding{"static", last_outcome("static inline bool last[4096];"), "static variable 'Own::last'"},
        Hiding{"local",
               predictor_with("static bool* last() { static thread_local bool all[4096]; return all; }",
                              "last()[index]", "last()[index] = taken"),
               "static variable"},
        Hiding{"pointer", last_outcome("bool* last = new bool[4096]();"), "holds a pointer"},
        Hiding{"map", last_outcome("std::unordered_map<size_t, bool> last;", "unordered_map"), "has a destructor"},
        Hiding{"rand", predictor_with("bool last[4096] = {};", "last[index]", "last[index] = taken && rand() >= 0"),
               "calls rand"}),
    [](const auto& one) { return one.param.name; });

}  // namespace
}  // namespace tdsim::test
