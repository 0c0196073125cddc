// Readies the process, and gives each rank its part.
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
#include "leader.hpp"
#include "tdsim/cli/main.hpp"
#include "tdsim/cluster/launcher.hpp"
#include "tdsim/policy/policies.hpp"
#include "tdsim/substitute/comparison.hpp"
#include "tdsim/timediv/engine.hpp"
#include "tdsim/trace/evaluation.hpp"

namespace tdsim::cli {
namespace {

timediv::Interruption interruption{false};

void prepare_process() {
  static_cast<void>(std::signal(SIGUSR1, [](int /*signal*/) { interruption = true; }));
  // A closed standard stream would be taken by the first file that anything opens.
  for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; ++stream) {
    if (fcntl(stream, F_GETFD) < 0) open("/dev/null", O_RDWR);
  }
  // A broken pipe or a file past its limit is the guest's to hear of, as an error from its write.
  static_cast<void>(std::signal(SIGPIPE, SIG_IGN));
  static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
  // Each file that the guest has open is open here too.
  if (rlimit files{}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
}

/// Page faults would cost a rank several percent. So the heap is laid out once, on huge pages, and never given back:
/// each interval's history goes where the last one's was. Only what is touched takes memory.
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
    return lead(words, *cluster::make_thread_networks(1).front(), started, interruption);
  }
  // mpirun ends every rank once one fails, so the status comes from rank 0 alone, after all have left the network.
  const std::unique_ptr<cluster::Network> network = cluster::join_launched_ranks();
  if (network->rank() == 0) return lead(words, *network, started, interruption);
  const timediv::Trades trades{policy::run_errand,
                               {{std::string(substitute::trade), substitute::run_chore},
                                {std::string(trace::trade), trace::chore_for(network->rank())}}};
  if (network->has_one_build()) timediv::follow(*network, trades, &interruption);
  return 0;
}

}  // namespace tdsim::cli
