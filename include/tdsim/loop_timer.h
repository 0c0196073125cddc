/* For guests: times each iteration of a loop in a native run, for `tdsim run --policy loop --costs FILE`.
 *
 *   for (int frame = 0; frame < frames; ++frame) {
 *     tdsim_iteration();
 *     encode(frame);
 *   }
 *
 * Built for the host, the program writes a row for each call to the file that $TDSIM_COSTS names, or to costs.csv. Built
 * for RISC-V, it only makes the call, which `--loop tdsim_iteration` then finds. Include this in one file only.
 */
#ifndef TDSIM_LOOP_TIMER_H
#define TDSIM_LOOP_TIMER_H

#ifdef __riscv

__attribute__((noipa)) static void tdsim_iteration(void) { __asm__ __volatile__(""); }

#else

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static struct {
  FILE* file;
  unsigned long count;
  struct timespec began;
} tdsim_timer;

static void tdsim_end_iteration(void) {
  struct timespec now;
  timespec_get(&now, TIME_UTC);
  const long long elapsed = (now.tv_sec - tdsim_timer.began.tv_sec) * 1000000000LL + (now.tv_nsec - tdsim_timer.began.tv_nsec);
  fprintf(tdsim_timer.file, "%lu,%lld\n", tdsim_timer.count++, elapsed < 0 ? 0 : elapsed);
}

static void tdsim_iteration(void) {
  if (tdsim_timer.file) {
    tdsim_end_iteration();
  } else {
    const char* name = getenv("TDSIM_COSTS") ? getenv("TDSIM_COSTS") : "costs.csv";
    tdsim_timer.file = fopen(name, "w");
    if (!tdsim_timer.file) {
      perror(name);
      exit(EXIT_FAILURE);
    }
    fputs("iteration,nanoseconds\n", tdsim_timer.file);
    atexit(tdsim_end_iteration);
  }
  timespec_get(&tdsim_timer.began, TIME_UTC);
}

#endif
#endif
