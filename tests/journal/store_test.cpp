// The journal's store, with an input that is too large to copy.
#include "tdsim/journal/store.hpp"

#include <fcntl.h>
#include <gmock/gmock.h>

#include <fstream>

#include "harness/shell.hpp"
#include "tdsim/disk/large_input.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::test {
namespace {

using disk::Operation;

class LargeInput : public testing::Test {
 protected:
  static constexpr int64_t block = 40'000;

  /// The journal gets a mark, the second block of the file, another mark, and the first block.
  LargeInput() {
    scratch.write("input", std::string(block, 'a') + std::string(block, 'b'));
    std::filesystem::resize_file(scratch / "input", disk::LargeInput::min_size);
    directory = disk::Handle{real->perform({Operation::start, {disk::Handle::none, scratch.path()}}).result};
    file = disk::Handle{real->perform({Operation::open, {directory, "input"}, {O_RDWR}}).result};
    for (const int64_t offset : {block, int64_t{0}}) {
      store.append(std::as_bytes(std::span("<>", 2)), std::nullopt);
      const disk::Reply reply = real->perform({Operation::read, {file}, {block, offset}});
      EXPECT_NE(reply.origin.value().input, nullptr);
      store.append(reply.data, reply.origin);
    }
  }
  void TearDown() override {
    for (const disk::Handle handle : {file, directory}) real->perform({Operation::close, {handle}});
  }

  std::string read(uint64_t offset, size_t size) const {
    std::string text(size, ' ');
    store.read(offset, std::as_writable_bytes(std::span(text)));
    return text;
  }
  void expect_as_read() const {
    EXPECT_TRUE(read(0, store.size()) == "<>" + std::string(block, 'b') + "<>" + std::string(block, 'a'));
    EXPECT_EQ(read(block + 1, 5), "b<>aa");
  }

  Scratch scratch;
  std::unique_ptr<disk::Disk> real = disk::make_real_disk();
  disk::Handle directory{};
  disk::Handle file{};
  journal::Store store{scratch.path()};
};

TEST_F(LargeInput, IsStillThereWhenItsNameIsGone) {
  std::filesystem::remove(scratch / "input");
  expect_as_read();
}

TEST_F(LargeInput, IsCopiedBeforeTheGuestWritesIt) {
  EXPECT_EQ(real->perform({Operation::write, {file}, {block}, std::as_bytes(std::span("new", 3))}).result, 3);
  expect_as_read();
  EXPECT_EQ(real->perform({Operation::read, {file}, {block, 0}}).origin.value().input, nullptr);
}

TEST_F(LargeInput, IsCopiedBeforeTheGuestOpensItToStartAfresh) {
  const disk::Reply opened = real->perform({Operation::open, {directory, "input"}, {O_WRONLY | O_TRUNC}});
  real->perform({Operation::close, {disk::Handle{opened.result}}});
  EXPECT_EQ(std::filesystem::file_size(scratch / "input"), 0U);
  expect_as_read();
}

TEST_F(LargeInput, IsNamedIfAnotherProgramChangesIt) {
  std::ofstream(scratch / "input", std::ios::app) << "more";
  EXPECT_THAT([&] { read(0, 10); }, testing::ThrowsMessage<Error>(testing::HasSubstr("input has changed since")));
}

}  // namespace
}  // namespace tdsim::test
