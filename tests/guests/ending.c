/* Ends in the way that its argument names. */
#include <errno.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int main(int count, char** arguments) {
  const char* way = count > 1 ? arguments[1] : "fault";
  puts("about to end");
  fflush(stdout);
  if (strcmp(way, "abort") == 0) abort();
  if (strcmp(way, "unknown") == 0) return syscall(4321) == -1 && syscall(4321) == -1 && errno == ENOSYS ? 0 : 1;
  if (strcmp(way, "deadlock") == 0) {
    sem_t never;
    sem_init(&never, 0, 0);
    return sem_wait(&never);
  }
  int* volatile nowhere = (int*)0x1234;
  return *nowhere;
}
