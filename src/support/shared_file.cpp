#include "tdsim/support/shared_file.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <fstream>
#include <system_error>

#include "tdsim/support/bits.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim {
namespace {

Error sharing_error() {
  return Error("the ranks of a host cannot share memory: {}; give --ranks-per-host 1",
               std::generic_category().message(errno));
}

bool is_unlimited(auto resource) {
  rlimit limit{};
  return getrlimit(resource, &limit) == 0 && limit.rlim_cur == RLIM_INFINITY;
}

}  // namespace

/// The limits count a file or a mapping whole, however little of it is used.
bool SharedFile::is_supported() {
  if (!is_unlimited(RLIMIT_AS) || !is_unlimited(RLIMIT_DATA) || !is_unlimited(RLIMIT_FSIZE)) return false;
  if (int mode = 0; std::ifstream("/proc/sys/vm/overcommit_memory") >> mode && mode == 2) return false;
  try {
    const SharedFile made(1);
    const SharedFile opened(made.name());
    return prctl(PR_GET_DUMPABLE) == 1;
  } catch (const Error&) {
    return false;
  }
}

/// Ranks in containers of their own have one host name, but do not see each other's processes.
uint64_t SharedFile::domain() {
  uint64_t hash = mix(getuid(), getgid());
  for (const char* path : {"/proc/self/ns/pid", "/proc/self/ns/user"}) {
    if (struct stat status{}; stat(path, &status) == 0) hash = mix(hash, status.st_ino);
  }
  return hash;
}

SharedFile::SharedFile(size_t size) : descriptor_(memfd_create("tdsim", MFD_CLOEXEC)) {
  if (descriptor_ < 0) throw sharing_error();
  if (ftruncate(descriptor_, static_cast<off_t>(size)) == 0) return;
  close(descriptor_);
  throw sharing_error();
}

SharedFile::SharedFile(Name name)
    : descriptor_(open(fmt::format("/proc/{}/fd/{}", name.process, name.descriptor).c_str(), O_RDWR | O_CLOEXEC)) {
  if (descriptor_ < 0) throw sharing_error();
}

SharedFile::~SharedFile() { close(descriptor_); }

SharedFile::Name SharedFile::name() const { return {getpid(), descriptor_}; }

void SharedFile::discard(size_t offset, size_t length) const {
  fallocate(descriptor_, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, static_cast<off_t>(offset),
            static_cast<off_t>(length));
}

}  // namespace tdsim
