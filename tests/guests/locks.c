/* Threads that time out, are cancelled, hand locks over, and would starve each other if they could. */
#include <linux/futex.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "show.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
static atomic_int is_done, has_begun;
static int total;

static struct timespec soon(void) {
  struct timespec time;
  clock_gettime(CLOCK_REALTIME, &time);
  return (struct timespec){time.tv_sec + (time.tv_nsec >= 999000000), (time.tv_nsec + 1000000) % 1000000000};
}

static void* run(void* (*function)(void*)) {
  pthread_t thread;
  void* result;
  pthread_create(&thread, NULL, function, NULL);
  pthread_join(thread, &result);
  return result;
}

static void* lock_in_vain(void* argument) {
  const struct timespec time = soon();
  (void)argument;
  return (void*)(long)pthread_mutex_timedlock(&mutex, &time);
}

static void timeouts(void) {
  const struct timespec time = soon();
  pthread_mutex_lock(&mutex);
  SHOW(pthread_cond_timedwait(&condition, &mutex, &time));
  SHOW(run(lock_in_vain));
  pthread_mutex_unlock(&mutex);

  int word = 1, other = 5;
  SHOW(syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, 2, NULL));
  SHOW(syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, 1, &(struct timespec){0, 1000}));
  SHOW(syscall(SYS_futex, &word, FUTEX_WAKE_OP, 1, 1, &other, FUTEX_OP(FUTEX_OP_ADD, 3, FUTEX_OP_CMP_GT, 0)));
  SHOW(other);
}

/* It holds the lock nearly all the time. */
static void* hog(void* argument) {
  while (!is_done) {
    pthread_mutex_lock(&mutex);
    has_begun = 1;
    for (volatile int step = 0; step < 1000; ++step) continue;
    pthread_mutex_unlock(&mutex);
  }
  return argument;
}

static void fairness(void) {
  pthread_t thread;
  pthread_create(&thread, NULL, hog, NULL);
  while (!has_begun) sched_yield();
  SHOW(pthread_mutex_lock(&mutex));
  is_done = 1;
  pthread_mutex_unlock(&mutex);
  pthread_join(thread, NULL);
}

static void* add(void* argument) {
  for (int step = 0; step < 5; ++step) {
    pthread_mutex_lock(&mutex);
    const int before = total;
    usleep(10);
    total = before + 1;
    pthread_mutex_unlock(&mutex);
  }
  return argument;
}

static void inheritance(void) {
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
  SHOW(pthread_mutex_init(&mutex, &attributes));
  pthread_t threads[3];
  for (int index = 0; index < 3; ++index) pthread_create(&threads[index], NULL, add, NULL);
  for (int index = 0; index < 3; ++index) pthread_join(threads[index], NULL);
  SHOW(total);
  pthread_mutex_lock(&mutex);
  SHOW(run(lock_in_vain));
}

static void* wait_for_ever(void* argument) {
  sem_t never;
  sem_init(&never, 0, 0);
  sem_wait(&never);
  return argument;
}

static void* outlive(void* first) {
  SHOW(pthread_join((pthread_t)first, NULL));
  return NULL;
}

int main(void) {
  timeouts();
  fairness();
  inheritance();

  pthread_t thread;
  void* result;
  pthread_create(&thread, NULL, wait_for_ever, NULL);
  usleep(100);
  SHOW(pthread_cancel(thread) + pthread_join(thread, &result));
  SHOW(result == PTHREAD_CANCELED);

  pthread_create(&thread, NULL, outlive, (void*)pthread_self());
  pthread_exit(NULL);
}
