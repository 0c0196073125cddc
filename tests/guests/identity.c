/* Prints all that differs from run to run on a real host. */
#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

int main(void) {
  struct timespec now;
  unsigned long random[2], cycles;
  clock_gettime(CLOCK_REALTIME, &now);
  __asm__ volatile("rdcycle %0" : "=r"(cycles));
  if (getrandom(random, 8, 0) != 8 || read(open("/dev/urandom", O_RDONLY), random + 1, 8) != 8) return 1;
  printf("%ld.%ld %lu %lx %lx\n", now.tv_sec, now.tv_nsec, cycles, random[0], random[1]);
  printf("%d %p %p %ld cpus, tty %d\n", getpid(), (void*)&now, malloc(1 << 20), sysconf(_SC_NPROCESSORS_ONLN),
         isatty(1));

  struct stat status;
  for (const char* letter = "qzam"; *letter; ++letter) fstat(creat((char[]){*letter, 0}, 0666), &status);
  printf("%lu %ld.%ld %o\n", status.st_ino, status.st_mtim.tv_sec, status.st_mtim.tv_nsec, status.st_mode);
  DIR* directory = opendir(".");
  for (struct dirent* entry; (entry = readdir(directory));) printf("%s:%lu ", entry->d_name, entry->d_ino);
  return 0;
}
