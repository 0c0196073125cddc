/* Threads that lock, wait, spin, sleep and talk through a pipe. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_barrier_t barrier;
static atomic_int flag;
static atomic_long total;
static long locked_total;
static __thread long own_total;
static int ends[2];

static void* count(void* argument) {
  for (int round = 0; round < 3; ++round) {
    for (int step = 0; step < 60; ++step) {
      pthread_mutex_lock(&mutex);
      locked_total += (long)argument;
      if (step % 20 == 0) usleep(1);
      pthread_mutex_unlock(&mutex);
      total += step;
      ++own_total;
    }
    pthread_barrier_wait(&barrier);
  }
  return (void*)own_total;
}

static void* produce(void* argument) {
  static char more_than_a_pipe_holds[100000];
  flag = 1;
  total += write(ends[1], more_than_a_pipe_holds, sizeof more_than_a_pipe_holds);
  close(ends[1]);
  return argument;
}

int main(void) {
  pthread_t threads[4];
  pthread_barrier_init(&barrier, NULL, 3);
  if (pipe(ends) != 0) return 1;
  pthread_create(&threads[3], NULL, produce, NULL);
  while (!flag) continue;
  for (long index = 0; index < 3; ++index) pthread_create(&threads[index], NULL, count, (void*)(index + 1));

  static char buffer[30000];
  long received = 0;
  for (long got; (got = read(ends[0], buffer, sizeof buffer)) > 0;) received += got;
  for (int index = 0; index < 4; ++index) {
    void* result;
    pthread_join(threads[index], &result);
    printf("thread %d: %ld\n", index, (long)result);
  }
  printf("%ld %ld %ld\n", received, locked_total, (long)total);
  return 0;
}
