#include <fcntl.h>
#include <malloc.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <string>
#include <vector>

#include "leader.hpp"
#include "tdsim/timediv/engine.hpp"

namespace {

void prepare_process() {
  // A closed standard stream would be taken by the first file that anything opens.
  for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; ++stream) {
    if (fcntl(stream, F_GETFD) < 0) open("/dev/null", O_RDWR);
  }
  // A broken pipe or a file past its limit is the guest's to hear of, as an error from its write.
  static_cast<void>(std::signal(SIGPIPE, SIG_IGN));
  static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
  // Each interval's history goes where the last one's was, rather than in pages that must be faulted in again.
  mallopt(M_TRIM_THRESHOLD, 256 << 20);
  mallopt(M_MMAP_THRESHOLD, 16 << 20);
}

}  // namespace

int main(int count, char** arguments) {
  const auto started = std::chrono::steady_clock::now();
  prepare_process();
  // mpirun ends every rank once one fails, so the status comes from rank 0 alone, after all have left the network.
  const std::unique_ptr<tdsim::cluster::Network> network = tdsim::cluster::join_launched_ranks();
  if (network->rank() == 0)
    return tdsim::cli::lead(std::vector<std::string>(arguments + 1, arguments + count), *network, started);
  tdsim::timediv::follow(*network);
  return 0;
}
