/* Ends in the way that its argument names. */
#include <errno.h>
#include <netinet/in.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

__attribute__((noipa)) static int read_nowhere(void) {
  int* volatile nowhere = (int*)0x1234;
  return *nowhere;
}

__attribute__((noipa)) static long recurse(long depth) {
  volatile char frame[1 << 16];
  frame[0] = 0;
  return depth == 0 ? 0 : recurse(depth - 1) + frame[0];
}

static void raise_again(int number) {
  signal(number, SIG_DFL);
  raise(number);
}

static int wait_for_ever(void) {
  // A timer that nobody hears is no reason to go on waiting.
  signal(SIGALRM, SIG_IGN);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 1}, {0, 1}}, NULL);
  sem_t never;
  sem_init(&never, 0, 0);
  return sem_wait(&never);
}

static int sleep_for_a_year(void) {
  const time_t before = time(NULL);
  sleep(365 * 86400);
  return time(NULL) - before == 365 * 86400 ? 0 : 1;
}

static int touch(size_t size, size_t stride) {
  volatile char* memory = malloc(size);
  for (size_t index = 0; index < size; index += stride) memory[index] = 1;
  return 0;
}

static void* kill_process(void* argument) {
  usleep(1000);
  kill(getpid(), SIGKILL);
  exit(argument != NULL);
}

static int read_until_killed(void) {
  int ends[2];
  pthread_t thread;
  pthread_create(&thread, NULL, kill_process, NULL);
  return pipe(ends) + (int)read(ends[0], ends, 1);
}

int main(int count, char** arguments) {
  const char* way = count > 1 ? arguments[1] : "fault";
  puts("about to end");
  fflush(stdout);
  if (strcmp(way, "abort") == 0) abort();
  if (strcmp(way, "unknown") == 0) return syscall(4321) == -1 && syscall(4321) == -1 && errno == ENOSYS ? 0 : 1;
  if (strcmp(way, "fork") == 0) return fork() == -1 && system("true") != 0 ? 0 : 1;
  if (strcmp(way, "socket") == 0) return socket(AF_INET, SOCK_STREAM, 0) + socket(AF_INET6, SOCK_DGRAM, 0) + 2;
  if (strcmp(way, "exec") == 0) return execl(arguments[2], "host", NULL) == -1 && errno == ENOEXEC ? 0 : 1;
  if (strcmp(way, "deadlock") == 0) return wait_for_ever();
  if (strcmp(way, "kill") == 0) return read_until_killed();
  if (strcmp(way, "sleep") == 0) return sleep_for_a_year();
  if (strcmp(way, "deep") == 0) return (int)recurse(200);
  if (strcmp(way, "dense") == 0) return touch(100 << 20, 4096);
  if (strcmp(way, "sparse") == 0) return touch(64L << 30, 1 << 26);
  if (strcmp(way, "vector") == 0) __asm__ volatile(".4byte 0x0d057557");
  if (strcmp(way, "null") == 0) return ((int (*volatile)(void))0)() + 1;
  if (strcmp(way, "handled") == 0) signal(SIGSEGV, raise_again);
  return read_nowhere();
}
