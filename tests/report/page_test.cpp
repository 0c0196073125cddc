// Opens each kind of report in Chromium.
#include <fmt/format.h>
#include <gmock/gmock.h>

#include <fstream>

#include "cli/launch.hpp"
#include "cli/results.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

class Page : public testing::Test {
 protected:
  /// Returns the rendered page, without its scripts. It must have drawn `charts` charts.
  std::string open_after(const Words& arguments, size_t charts, int ranks = 1) {
    const Finished made = launch(ranks, arguments, directory);
    EXPECT_NE(made.status, 125) << made.err;
    results = results_in(directory);
    return open(arguments[0] == "report" ? "compared" : "tdsim-out", charts);
  }

  std::string open(const std::string& out, size_t charts) const {
    const Scratch home;
    EXPECT_LT(std::filesystem::file_size(directory / out / "report.html"), 2'000'000U);
    const Finished browser =
        run_program({"env", "HOME=" + home.path().string(), "chromium", "--headless", "--no-sandbox", "--disable-gpu",
                     "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND",
                     "--enable-logging=stderr", "--dump-dom", "file://" + (directory / out / "report.html").string()},
                    home);
    EXPECT_THAT(browser.err, Not(HasSubstr("CONSOLE")));
    const size_t begin = browser.out.find("<main>");
    EXPECT_NE(begin, std::string::npos) << browser.err;
    std::string page = browser.out.substr(begin, browser.out.find("</main>") - begin);
    size_t drawn = 0;
    // The library styles a canvas once it has drawn on it.
    for (size_t place = 0; (place = page.find("style=\"display: block", place)) != std::string::npos; ++place) ++drawn;
    EXPECT_EQ(drawn, charts);
    return page;
  }

  static testing::Matcher<std::string> shows(const nlohmann::json& count) { return HasSubstr(format_grouped(count)); }

  Scratch directory;
  nlohmann::json results;
  const std::string guest = guest_path("algorithms");
};

TEST_F(Page, OfARunLeadsWithItsCyclesAndKeepsWhatUsersTypeAsText) {
  const std::string hostile = "</script><img src=x onerror=console.log(1)><!--";
  const std::string page = open_after({"run", "--interval", "50k", guest, hostile}, 5, 3);
  const nlohmann::json& simulated = results["simulated"];
  EXPECT_THAT(page,
              AllOf(HasSubstr(">Exact<"), HasSubstr("<h1>" + format_grouped(simulated["cycles"]) + " cycles</h1>"),
                    shows(results["functions"][0]["cycles"]), HasSubstr("What limited the speed-up"),
                    HasSubstr("mpirun -np 3 tdsim run --interval 50k"), HasSubstr("&lt;/script&gt;&lt;img"),
                    Not(HasSubstr("<img"))));
  for (const auto& [name, count] : simulated["counters"].items()) EXPECT_THAT(page, shows(count)) << name;
  for (const auto& [name, count] : simulated["cpi_stack"].items()) EXPECT_THAT(page, shows(count)) << name;
}

TEST_F(Page, OfAVectorProgramShowsItsInstructionsAndElements) {
  const std::string page = open_after({"run", "--machine", "x100", guest_path("vectors")}, 5);
  const nlohmann::json& counters = results["simulated"]["counters"];
  EXPECT_THAT(page, AllOf(HasSubstr(format_grouped(counters["vector.instructions"]) + " vector instructions"),
                          HasSubstr(format_grouped(counters["vector.elements"]) + " elements"), HasSubstr("VLEN 256")));
}

TEST_F(Page, StaysSmallOnAThousandRanks) {
  launch(2, {"run", guest}, directory);
  results = results_in(directory);
  std::string row;
  while (row.size() < 240) row += "5756";
  results["host"]["ranks"] = 1024;
  results["host"]["timeline"] = std::vector(1024, row);
  results["host"]["busy_seconds"] = std::vector(1024, 1 / 3.0);
  std::ofstream(directory / "tdsim-out/results.json") << results;
  EXPECT_THAT(open_after({"report", "--out", "compared", "tdsim-out"}, 5), HasSubstr("One rank in 22"));
}

TEST_F(Page, OfAnEstimateSaysSoAndGivesItsInterval) {
  for (const Words& rest : {Words{"periodic", "--error", "5%", guest_path("visits"), "300", "2000"},
                            {"simpoint", guest_path("visits"), "300", "2000"},
                            {"loop", guest_path("visits"), "300", "2000"},
                            {"task", "--cores", "2", guest_path("tasks"), "queens", "11", "1"}}) {
    const std::string page = open_after(joined({"run", "--policy"}, rest), 2);
    EXPECT_THAT(page, AllOf(HasSubstr(">Estimate<"), shows(results["estimate"]["cycles_low"]),
                            shows(results["estimate"]["cycles_high"])));
    EXPECT_FALSE(results["estimate"]["chart"]["chosen"].empty()) << rest[0];
  }
}

TEST_F(Page, OfEachOtherCommandHasItsFigures) {
  std::string page = open_after({"predict", "--ranks", "2,16", guest}, 2);
  EXPECT_THAT(page, AllOf(HasSubstr(">Prediction<"),
                          HasSubstr(fmt::format("{:.2f}", results["predictions"][1]["speedup"].get<double>()))));
  EXPECT_THAT(open_after({"predict", "--sequential-time", "6042", "--ratio", "30", "--verify-time", "0.5",
                          "--intervals", "320", "--failures", "10", "--ranks", "16"},
                         2),
              HasSubstr("<h1>A speed-up of 8"));
  page = open_after({"checkpoint", "--store", "saved", "--every", "100k", guest}, 0);
  EXPECT_THAT(page, HasSubstr(results["store"]["checkpoints"].dump() + " checkpoints"));
  page = open_after({"substitute", "--store", "variants", "--region", "total", "--variant",
                     directory.write("<b>.s", "ret\n"), guest_path("visits"), "8", "400"},
                    1);
  EXPECT_THAT(page, AllOf(shows(results["variants"][0]["cycles"]), HasSubstr("&lt;b&gt;: in visit 1")));
  page = open_after({"trace", "record", "--to", "all", guest_path("visits"), "100", "2000"}, 0);
  EXPECT_THAT(page, shows(results["trace"]["records"]));
  EXPECT_THAT(open_after({"trace", "select", "--to", "few", "all"}, 1), HasSubstr("What was sampled"));
  page = open_after({"trace", "run", "--set", "l1d.size=4k,8k", "few"}, 2);
  EXPECT_THAT(
      page, HasSubstr(fmt::format("{:.3f}% ±", 100 * results["configurations"][1]["miss_rates"]["l1d"].get<double>())));
}

TEST_F(Page, OfSeveralRunsHasTheSettingsThatDifferAndACsv) {
  std::filesystem::create_directory(directory / "stored");
  std::filesystem::copy(std::filesystem::path(TDSIM_SAMPLES) / "results-1.json", directory / "stored/results.json");
  launch(1, {"run", "--out", "=1+1", guest}, directory);
  launch(1, {"run", "--set", "l1d.ways=8", guest}, directory);
  results = results_in(directory);
  const std::string page = open_after({"report", "=1+1", "tdsim-out", "--out", "compared"}, 2);
  EXPECT_THAT(page, AllOf(HasSubstr("l1d.ways"), Not(HasSubstr("l1d.size")), shows(results["simulated"]["cycles"])));
  EXPECT_THAT(read_file(directory / "compared/comparison.csv"),
              AllOf(testing::StartsWith("run,l1d.ways,result,instructions,cycles,"), HasSubstr("\n'=1+1,4,exact,"),
                    HasSubstr(fmt::format("\ntdsim-out,8,exact,{},{},", results["simulated"]["instructions"].dump(),
                                          results["simulated"]["cycles"].dump()))));

  const std::string own_page = read_file(directory / "tdsim-out/report.html");
  EXPECT_EQ(launch(1, {"report", "stored", "tdsim-out"}, directory).status, 0);
  EXPECT_TRUE(read_file(directory / "tdsim-out/report.html") == own_page);
  directory.write("stored/results.json", R"({"format": 1, "simulated": {"cycles": "many"}})");
  for (const char* name : {"stored", "absent"})
    EXPECT_THAT(launch(1, {"report", name}, directory).err, HasSubstr(name));
}

}  // namespace
}  // namespace tdsim::test
