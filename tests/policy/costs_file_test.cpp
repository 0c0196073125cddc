#include "loop/costs_file.hpp"

#include <gmock/gmock.h>

#include "tdsim/support/error.hpp"

namespace tdsim::policy {
namespace {

TEST(Costs, AreReadAsSpreadsheetsSaveThem) {
  for (const char* text : {
           "1234.5\n20\n1000000\n",
           "iteration,nanoseconds\n0,1234.5\n1,20\n2,1e6",
           "0,1234.5\n1,20\n2,1.00E+06\n,\n\n",
           "\"Cycles, all\",Note\n\"1,234.5\",\"a \"\"long\"\",\nnote\"\n20,\n\"1,000,000\",x\n",
           "Bild;Zeit\n1;1.234,5\n2;20\n3;1.000.000\n;\n",
           "sep=|\nn|cost|\n1|1234,5|\n2|20|\n3|1\u00a0000\u00a0000|\n",
           "# A comment\nframe\ttime\n0\t1'234.5\n1\t 20\n2\t+1000000\n",
           "Times of the encoder,\nframe,time\n-,ms\n0,1234.5\n1,20\n2,1000000\n",
           "cost\n1234,5\n20\n1000000\n",
           "1234,5\n20\n1000000,0\n",
       }) {
    EXPECT_THAT(read_costs({"file", text}), testing::ElementsAre(1234.5, 20, 1e6)) << text;
  }
  EXPECT_THAT(read_costs({"file", "cost\n\"1,001\"\n999\n"}), testing::ElementsAre(1001, 999));
  EXPECT_THAT(read_costs({"file", "0.125\n2\n"}), testing::ElementsAre(0.125, 2));
}

TEST(Costs, ThatAreNoNumbersAreRefusedByLine) {
  const auto refusal = [](const char* text, const char* cause) {
    EXPECT_THAT([text] { read_costs({"file", text}); }, testing::ThrowsMessage<Error>(testing::HasSubstr(cause)));
  };
  refusal("", "has no costs");
  refusal("cost\n", "has no costs");
  refusal("n,cost\n0,5\n\n1,fast\n", "file:4: column 2 cannot be 'fast'");
  refusal("n,cost\n0,5\n1,\n", "file:3");
  refusal("frame\n0\n1\n2\n3\n", "only numbers the rows");
  refusal("cost\n-5\n", "file:2");
  refusal("cost\n1\nnan\n", "file:3");
}

}  // namespace
}  // namespace tdsim::policy
