// Prepares the process, and then runs the command on rank 0 and serves tasks on the other ranks.
#include <fcntl.h>
#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <cstdlib>
#include <string>
#include <vector>

#include "arguments.hpp"
#include "rank_zero.hpp"
#include "tdsim/cli/main.hpp"
#include "tdsim/cluster/launcher.hpp"
#include "tdsim/loader/loader.hpp"
#include "tdsim/policy/policy.hpp"
#include "tdsim/run/simulate.hpp"
#include "tdsim/substitute/comparison.hpp"
#include "tdsim/trace/evaluation.hpp"

namespace tdsim::cli {
namespace {

cluster::Interruption interruption{false};

void prepare_process() {
  static_cast<void>(std::signal(SIGUSR1, [](int /*signal*/) { interruption = true; }));
  // If a standard stream is closed, the next file to be opened would get its descriptor.
  for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; ++stream) {
    if (fcntl(stream, F_GETFD) < 0) open("/dev/null", O_RDWR);
  }
  // A broken pipe or a file over its size limit must reach the guest as a failed write, and not kill tdsim.
  static_cast<void>(std::signal(SIGPIPE, SIG_IGN));
  static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
  // Each file that the guest opens uses a host descriptor, so the limit is raised as far as it goes.
  if (rlimit files{}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
}

/// Page faults would cost a rank several percent. So the heap is reserved once, on huge pages, and never trimmed:
/// each interval's access history reuses the pages of the previous one. Only the pages that are touched take memory.
void prepare_heap() {
  constexpr size_t size = size_t{256} << 20;
  if (rlimit space{}; getrlimit(RLIMIT_AS, &space) == 0 && space.rlim_cur != RLIM_INFINITY) {
    mallopt(M_ARENA_MAX, 1);  // Under `ulimit -v` even untouched memory counts, and each arena reserves 64 MiB.
    return;
  }
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, -1);
  if (void* heap = std::aligned_alloc(4096, size)) {
    madvise(heap, size, MADV_HUGEPAGE);
    std::free(heap);
  }
}

}  // namespace

int main(int count, char** arguments) {
  const auto started = std::chrono::steady_clock::now();
  prepare_process();
  prepare_heap();
  const std::vector<std::string> words(arguments + 1, arguments + count);
  // Only rank 0 reads its arguments, so a launch with `:` need not give the other ranks any.
  if (words.empty() ? !cluster::is_started_by_mpirun() : !uses_ranks(words)) {
    if (cluster::launched_place().rank != 0) return 0;
    return run_rank_zero(words, *cluster::make_thread_networks(1).front(), started, interruption);
  }
  // mpirun ends every rank once one fails, so the status comes from rank 0 alone, after all have left the network.
  const std::unique_ptr<cluster::Network> network = cluster::join_launched_ranks();
  if (network->rank() == 0) return run_rank_zero(words, *network, started, interruption);
  if (!network->has_one_build()) return 0;
  cluster::Communicator communicator(*network);
  cluster::TaskRegistry tasks = run::tasks(communicator);
  tasks.emplace(substitute::task_name, substitute::run_task);
  tasks.emplace(trace::task_name, trace::make_task_handler(network->rank()));
  tasks.emplace(cluster::prologue_task, [](std::string plugins, const auto& /*poll*/) {
    loader::unpack(std::move(plugins));
    return std::string();
  });
  cluster::serve_tasks(communicator, tasks, &interruption);
  return 0;
}

}  // namespace tdsim::cli
