#include "board.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <atomic>

namespace tdsim::cluster {

Board::Board(uint64_t key, size_t place, size_t places) : name_("/tdsim-" + std::to_string(key)), place_(place) {
  const int descriptor = shm_open(name_.c_str(), O_RDWR | O_CREAT, S_IRUSR | S_IWUSR);
  if (descriptor < 0) return;
  const size_t size = places * sizeof(double);
  if (posix_fallocate(descriptor, 0, static_cast<off_t>(size)) == 0) {
    void* memory = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0);
    if (memory != MAP_FAILED) numbers_ = {static_cast<double*>(memory), places};
  }
  close(descriptor);
}

Board::~Board() {
  if (!numbers_.empty()) munmap(numbers_.data(), numbers_.size_bytes());
}

void Board::forget_key() const { shm_unlink(name_.c_str()); }

double Board::least_posted(double own) {
  if (numbers_.empty()) return own;
  std::atomic_ref(numbers_[place_]).store(own, std::memory_order_relaxed);
  for (double& number : numbers_) {
    if (const double posted = std::atomic_ref(number).load(std::memory_order_relaxed); posted > 0 && posted < own)
      own = posted;
  }
  return own;
}

}  // namespace tdsim::cluster
