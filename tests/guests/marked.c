/* Works in several regions of interest, and between them. */
#include <stdio.h>

#include "tdsim/roi.h"

static unsigned long table[6000];

static unsigned long work(unsigned long state, int steps) {
  for (int step = 0; step < steps; ++step) {
    state = state * 6364136223846793005UL + 1442695040888963407UL;
    unsigned long* entry = &table[(state >> 33) % 6000];
    if (state >> 63) *entry += step;
    state ^= *entry;
  }
  return state;
}

int main(void) {
  unsigned long state = 1;
  for (int round = 0; round < 12; ++round) {
    state = work(state, round % 3 * 200);
    if (round % 4 == 0) printf("%lx\n", state);
    tdsim_roi_begin();
    state = work(state, round % 5 * 150);
    tdsim_roi_end();
  }
  printf("%lx\n", state);
  return 4;
}
