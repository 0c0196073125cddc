/* Looks for the simulator and its host by every path, number and address, and says what it finds. */
#include <dirent.h>
#include <fcntl.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <unistd.h>

#include "show.h"

static void show_file(const char* label, int directory, const char* path) {
  char text[64] = {0};
  const int file = openat(directory, path, O_RDONLY);
  printf("%s: %s\n", label, read(file, text, sizeof text - 1) < 0 ? "none" : strtok(text, "\n"));
  close(file);
}

int main(void) {
  int open_descriptors = 0;
  for (int descriptor = -5; descriptor < 200; ++descriptor) open_descriptors += fcntl(descriptor, F_GETFD) >= 0;
  printf("descriptors: %d\n", open_descriptors);

  const int root = open("/", O_RDONLY);
  if (symlink("/proc", "link") != 0) return 1;
  show_file("plain", AT_FDCWD, "/proc/self/comm");
  show_file("link", AT_FDCWD, "link/self/comm");
  show_file("relative", root, "proc/thread-self/comm");
  show_file("upwards", AT_FDCWD, "../../../../../../../../../../proc/self/root/dev/fd/../comm");
  show_file("memory", root, "proc/self/mem");
  show_file("init", root, "proc/1/comm");
  show_file("descriptor", root, "dev/fd/7");
  show_file("cpus", root, "./sys/devices/system/cpu/online");
  show_file("kernel", root, "sys/../sys/kernel/uevent_seqnum");
  if (chdir("link") != 0) return 1;
  show_file("inside", AT_FDCWD, "self/comm");
  DIR* processes = opendir(".");
  for (struct dirent* entry; (entry = readdir(processes));) {
    if (entry->d_name[0] >= '0' && entry->d_name[0] <= '9') printf("process: %s\n", entry->d_name);
  }

  int reached = 0;
  for (int bit = 38; bit < 64; ++bit) {
    char* address = (char*)(1UL << bit);
    reached += write(1, address, 1) != -1 || write(1, (char*)-(1UL << bit), 1) != -1;
    reached += mmap(address, page, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) != MAP_FAILED;
    reached += munmap((char*)0x10000, 1UL << bit) == 0 || mprotect(address, page, PROT_READ) == 0;
  }
  printf("addresses: %d\n", reached);

  long pairs[] = {4, 0, 3, 0, 1000, 0};
  syscall(258, pairs, 3, 0, NULL, 0);
  printf("extensions: %lx %lx %lx %ld\n", getauxval(AT_HWCAP), pairs[1], pairs[3], pairs[4]);
  return 0;
}
