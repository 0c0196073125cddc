/* What qemu does not do as Linux does. This is also built for the host, whose own kernel then says what is right. */
#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <unistd.h>

#include "show.h"

static pthread_mutex_t mutex;

static void* die_holding(void* argument) {
  pthread_mutex_lock(&mutex);
  usleep(1000);
  return argument;
}

static void robust_locks(int protocol) {
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
  pthread_mutexattr_setprotocol(&attributes, protocol);
  pthread_mutex_init(&mutex, &attributes);
  pthread_t thread;
  pthread_create(&thread, NULL, die_holding, NULL);
  int result;
  while ((result = pthread_mutex_lock(&mutex)) == 0 && pthread_mutex_unlock(&mutex) == 0) usleep(10);
  printf("abandoned: %d\n", result);
  SHOW(pthread_mutex_consistent(&mutex) + pthread_mutex_unlock(&mutex) + pthread_join(thread, NULL));
}

/* Code is written through one mapping and run through another. */
static void second_mapping(void) {
  const int file = memfd_create("code", 0);
  SHOW(ftruncate(file, page));
  volatile uint32_t* draft = mmap(NULL, page, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  int (*function)(void) = mmap(NULL, page, PROT_READ | PROT_EXEC, MAP_SHARED, file, 0);
  int sum = 0;
  for (uint32_t round = 0; round < 200; ++round) {
    if (round % 20 == 0) {
#ifdef __riscv
      draft[1] = 0x00008067;               /* ret */
      draft[0] = 0x00000513 | round << 20; /* li a0, round */
      __asm__ volatile("fence.i" ::: "memory");
#else
      draft[1] = 0xc300;            /* ret */
      draft[0] = 0xb8 | round << 8; /* mov eax, round */
#endif
    }
    sum += function();
  }
  SHOW(sum);
}

static void* post_later(void* semaphore) {
  usleep(1000);
  sem_post(semaphore);
  return NULL;
}

static void memory(void) {
  const int file = open("file", O_CREAT | O_RDWR, 0644);
  SHOW(write(file, "abcdef", 6));
  char* map = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE, file, 0);
  map[0] = 'x';
  SHOW(madvise(map, page, MADV_DONTNEED) + map[0]);
  SHOW(madvise(map, page, 77));
  SHOW(munmap(map + page, page) + madvise(map, 2 * page, MADV_NORMAL));
  SHOW(munlock(map + 1, page));
  SHOW(mlockall(0));
  SHOW(pread(file, map + page - 4, 100, 0));
  TRY(mmap(map, page, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0));

  char* shared = mmap(NULL, page, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  volatile char* twin = mremap(shared, 0, page, MREMAP_MAYMOVE);
  twin[1] = 'y';
  SHOW(*(volatile char*)(shared + 1));

  pthread_t thread;
  const int nameless = memfd_create("semaphore", 0);
  SHOW(ftruncate(nameless, page));
  char* segment = mmap(NULL, page, PROT_READ | PROT_WRITE, MAP_SHARED, nameless, 0);
  sem_init((sem_t*)segment, 1, 0);
  pthread_create(&thread, NULL, post_later, mremap(segment, 0, page, MREMAP_MAYMOVE));
  SHOW(sem_wait((sem_t*)segment) + pthread_join(thread, NULL));
  segment[100] = 1;
  SHOW(madvise(segment, page, MADV_REMOVE));
  SHOW(segment[100]);
}

static long recurse(long depth) {
  volatile char frame[1 << 16];
  frame[0] = 1;
  return depth == 0 ? 0 : recurse(depth - 1) + frame[0];
}

static void on_signal(int number) { (void)number; }

static void* replace(void* program) {
  fflush(stdout);
  execve("./script", (char*[]){"lost", "second", NULL}, (char*[]){"KEPT=yes", NULL});
  return program;
}

static void write_program(const char* name, const char* first, const char* second, int mode) {
  const int file = creat(name, mode);
  dprintf(file, "%s%s \tan  option \n", first, second);
  close(file);
}

/* The script's interpreter is this program. */
static int as_interpreter(char** arguments) {
  printf("[%s] [%s] [%s] %s\n", arguments[1], arguments[2], arguments[3], getenv("KEPT"));
  SHOW(fcntl(50, F_GETFD));
  SHOW(fcntl(51, F_GETFD));
  SHOW(signal(SIGUSR1, SIG_DFL) == SIG_DFL && signal(SIGUSR2, SIG_DFL) == SIG_IGN);
  sigset_t pending;
  SHOW(sigpending(&pending) + sigismember(&pending, SIGTERM));
  SHOW(alarm(0) > 900);
  SHOW(getpid() == gettid());
  SHOW(recurse(200));
  unlink("self");
  return 7;
}

int main(int count, char** arguments) {
  if (count > 1) return as_interpreter(arguments);
  robust_locks(PTHREAD_PRIO_NONE);
  robust_locks(PTHREAD_PRIO_INHERIT);
  second_mapping();
  memory();

  char program[4096] = {0};
  SHOW(readlink("/proc/self/exe", program, sizeof program - 1) > 0 && symlink(program, "self") == 0);
  write_program("script", "#! ", "./self", 0755);
  write_program("text", "no ", "magic", 0755);
  write_program("plain", "#!", "./self", 0644);
  write_program("orphan", "#!", "missing", 0755);
  for (const char* const* name = (const char*[]){"missing", "text", "plain", "orphan", ".", NULL}; *name; ++name)
    SHOW(execv(*name, arguments));
  unlink("self");
  SHOW(symlink("/proc/self/exe", "self"));

  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, SIGTERM);
  sigprocmask(SIG_BLOCK, &set, NULL);
  kill(getpid(), SIGTERM);
  signal(SIGUSR1, on_signal);
  signal(SIGUSR2, SIG_IGN);
  alarm(1000);
  struct rlimit stack;
  getrlimit(RLIMIT_STACK, &stack);
  stack.rlim_cur = 32 << 20;
  SHOW(setrlimit(RLIMIT_STACK, &stack) + dup2(1, 50) + dup3(1, 51, O_CLOEXEC));

  pthread_t thread;
  pthread_create(&thread, NULL, replace, NULL);
  return pthread_join(thread, NULL) + 1;
}
