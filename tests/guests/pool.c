/* pool THREADS TASKS: a runtime of its own, whose tasks of two types are marked. The first thread spins for the rest.
 */
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

#include "tdsim/roi.h"

static int tasks;
static atomic_int next, finished;
static atomic_uint total;

static void* work(void* unused) {
  for (int task; (task = next++) < tasks; ++finished) {
    unsigned sum = task + 1;
    tdsim_task_begin(task % 2);
    if (task % 2) {
      for (int step = 0; step < 800; ++step) sum += 1000000 / (sum % 7 + 1);
    } else {
      for (int step = 0; step < 3000; ++step) sum ^= sum << 3 ^ step;
    }
    total += sum;
    tdsim_task_end();
  }
  return unused;
}

int main(int count, char** arguments) {
  if (count != 3) return 2;
  tasks = atoi(arguments[2]);
  pthread_t thread;
  for (int more = atoi(arguments[1]); more > 1; --more) pthread_create(&thread, NULL, work, NULL);
  while (finished < tasks) {
  }
  printf("%u\n", total);
  return 0;
}
