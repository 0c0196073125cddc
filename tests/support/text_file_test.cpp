#include "tdsim/support/text_file.hpp"

#include <gtest/gtest.h>

#include "harness/shell.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim {
namespace {

using namespace std::string_literals;

TEST(TextFiles, ReadTheSameHoweverTheyWereSaved) {
  const test::Scratch scratch;
  for (const std::string& saved :
       {"a\n\xc2\xb5\n"s, "\xef\xbb\xbf\x61\r\n\xc2\xb5\r\n"s, "a\r\xb5\r"s, "\xff\xfe\x61\0\r\0\n\0\xb5\0\n\0"s,
        "\xfe\xff\0a\0\n\0\xb5\0\n"s, "a\0\n\0\xb5\0\n\0"s}) {
    EXPECT_EQ(read_text_file(scratch.write("text", saved), 100), "a\n\xc2\xb5\n");
  }
}

TEST(TextFiles, ThatNeverEndAreRefused) { EXPECT_THROW(read_text_file("/dev/zero", 100), Error); }

TEST(TextFiles, KeepTheirOldContentIfTheNewCannotBeWritten) {
  const test::Scratch scratch;
  const std::string path = scratch.write("results", "old");
  std::filesystem::create_symlink("/dev/full", scratch / "other.part");
  EXPECT_THROW(write_text_files({{path, "new"}, {scratch / "other", "new"}}), Error);
  EXPECT_EQ(test::read_file(path), "old");
}

}  // namespace
}  // namespace tdsim
