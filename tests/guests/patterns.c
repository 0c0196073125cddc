/* Repeats a pattern in a region of interest, for predictors, prefetchers and replacement policies to learn:
   patterns KIND LENGTH ROUNDS. */
#include <stdlib.h>
#include <string.h>

#include "tdsim/roi.h"

enum { line = 64 / sizeof(long) };
static volatile long zeros[8 << 20] __attribute__((aligned(1 << 16)));
static unsigned char choices[1 << 20];

/* A branch on LENGTH random bits. The loop has one branch more. */
static void branches(long length, long rounds) {
  for (long step = 0; step < rounds * length; ++step) {
    if (choices[step % length] & 1) __asm__ volatile("nop");
  }
}

static void first(void) { __asm__ volatile("nop"); }
static void second(void) { __asm__ volatile("nop; nop"); }

/* An indirect call to one of two functions, by the same bits. */
static void calls(long length, long rounds) {
  static void (*volatile const functions[])(void) = {first, second};
  for (long step = 0; step < rounds * length; ++step) functions[choices[step % length] & 1]();
}

/* One instruction reads the same LENGTH lines twice in each round. Another then reads four times as many new ones. */
static void scans(long length, long rounds) {
  for (long round = 0; round < rounds; ++round) {
    for (long step = 0; step < 2 * length; ++step) (void)zeros[step % length * line];
    for (long step = 0; step < 4 * length; ++step) (void)zeros[((4 * round + 1) * length + step) * line];
  }
}

/* The same four lines of LENGTH regions of 2 KiB, which come in a scattered order. LENGTH is a power of two. */
static void footprints(long length, long rounds) {
  long zero = 0;
  for (long step = 0; step < rounds * length; ++step) {
    volatile long* region = zeros + step * (step + 1) / 2 % length * 32 * line;
    zero = region[region[region[region[zero] + 19 * line] + 5 * line] + 30 * line];
  }
}

int main(int count, char** arguments) {
  if (count != 4) return 2;
  const char* kind = arguments[1];
  const long length = atol(arguments[2]), rounds = atol(arguments[3]);
  for (unsigned long index = 0, state = 1; index < (unsigned long)length; ++index)
    choices[index] = (state = state * 6364136223846793005 + 1442695040888963407) >> 56;
  void (*pattern)(long, long) = !strcmp(kind, "branches") ? branches
                                : !strcmp(kind, "calls")  ? calls
                                : !strcmp(kind, "scans")  ? scans
                                                          : footprints;
  tdsim_roi_begin();
  pattern(length, rounds);
  tdsim_roi_end();
  return 0;
}
