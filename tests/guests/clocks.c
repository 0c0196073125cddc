/* Watches the time: clocks [MODE]. Without a mode it does all but `threads`. */
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/time.h>
#include <time.h>

#include "tdsim/roi.h"

static long nanoseconds(clockid_t clock) {
  struct timespec now;
  clock_gettime(clock, &now);
  return now.tv_sec * 1000000000 + now.tv_nsec;
}

static long cycles(void) {
  long now;
  __asm__ volatile("rdcycle %0" : "=r"(now));
  return now;
}

/* Each multiplication waits for the last, so a round takes a multiplier's latency, if that is 3 or more. */
static void* multiply(void* rounds) {
  long value = 3;
  __asm__ volatile("1: mul %0, %0, %0; addi %1, %1, -1; bnez %1, 1b" : "+r"(value), "+r"(rounds));
  return NULL;
}

static void time_work(long rounds) {
  const long began = nanoseconds(CLOCK_MONOTONIC), used = nanoseconds(CLOCK_PROCESS_CPUTIME_ID), cycle = cycles();
  tdsim_roi_begin();
  multiply((void*)rounds);
  tdsim_roi_end();
  const long spent = cycles() - cycle;
  printf("%ld %ld %ld\n", spent, nanoseconds(CLOCK_MONOTONIC) - began, nanoseconds(CLOCK_PROCESS_CPUTIME_ID) - used);
}

static volatile sig_atomic_t has_rung;
static void ring(int signal) { has_rung = signal; }

static void await_timer(void) {
  signal(SIGALRM, ring);
  const long began = cycles();
  setitimer(ITIMER_REAL, &(struct itimerval){.it_value.tv_usec = 20}, NULL);
  long turns = 0;
  while (!has_rung) ++turns;
  printf("%ld %ld\n", cycles() - began, turns);
}

static void sleep_a_second(void) {
  const long began = cycles();
  nanosleep(&(struct timespec){1, 0}, NULL);
  printf("%ld\n", cycles() - began);
}

static void time_threads(void) {
  enum { count = 4, rounds = 100000 };
  const long began = nanoseconds(CLOCK_MONOTONIC);
  multiply((void*)(count * rounds));
  const long middle = nanoseconds(CLOCK_MONOTONIC);
  pthread_t others[count - 1];
  for (int index = 0; index < count - 1; ++index) pthread_create(&others[index], NULL, multiply, (void*)rounds);
  multiply((void*)rounds);
  for (int index = 0; index < count - 1; ++index) pthread_join(others[index], NULL);
  printf("%ld %ld\n", middle - began, nanoseconds(CLOCK_MONOTONIC) - middle);
}

int main(int count, char** arguments) {
  const char* mode = count > 1 ? arguments[1] : "";
  if (strcmp(mode, "work") == 0) time_work(1000000);
  if (count == 1) time_work(5000);
  if (count == 1 || strcmp(mode, "timer") == 0) await_timer();
  if (count == 1) multiply((void*)(cycles() % 7000 + 1));
  if (count == 1 || strcmp(mode, "sleep") == 0) sleep_a_second();
  if (count == 1) time_work(9000);
  if (strcmp(mode, "threads") == 0) time_threads();
}
