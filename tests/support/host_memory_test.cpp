// The files are laid out as Linux's documents on /proc and on control groups give them.
#include "tdsim/support/host_memory.hpp"

#include <gtest/gtest.h>

#include "harness/shell.hpp"

namespace tdsim {
namespace {

TEST(AvailableMemory, IsWhatIsFreeUnlessAControlGroupAllowsLess) {
  const test::Scratch root;
  for (const char* directory : {"proc/self", "sys/fs/cgroup/job/step", "sys/fs/cgroup/memory/old"})
    std::filesystem::create_directories(root / directory);
  root.write("proc/meminfo", "MemTotal: 9000 kB\nMemAvailable:    8000 kB\nSwapFree: 100 kB\n");
  root.write("proc/self/cgroup", "0::/job/step\n");
  root.write("sys/fs/cgroup/job/step/memory.max", "max\n");
  EXPECT_EQ(available_memory(root.path()), 8100U * 1024);

  root.write("sys/fs/cgroup/job/memory.max", "5000000\n");
  EXPECT_EQ(available_memory(root.path()), 5'000'000U);

  root.write("proc/self/cgroup", "5:cpu,cpuacct:/job\n4:memory:/old\n");
  root.write("sys/fs/cgroup/memory/old/memory.limit_in_bytes", "3000000\n");
  EXPECT_EQ(available_memory(root.path()), 3'000'000U);
}

}  // namespace
}  // namespace tdsim
