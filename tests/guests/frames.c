/* frames COUNT WORK: a loop like an encoder's, over frames of three kinds. Each reads a byte, and appends to a file.
 * With OpenMP, all threads share each frame. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tdsim/loop_timer.h"

enum { cells = 1 << 17, lanes = 8 };
static uint32_t picture[cells];

static uint32_t scatter(uint32_t bits) { return (bits ^ bits >> 15) * 2654435761u + 1; }

__attribute__((noinline)) static uint32_t stream(uint32_t sum, int count) {
  for (int index = 0; index < count; ++index) sum += picture[index % cells] >> 3;
  return sum;
}

__attribute__((noinline)) static uint32_t wander(uint32_t sum, int count) {
  for (int index = 0; index < count; ++index) sum = scatter(sum + picture[sum % cells]);
  return sum;
}

__attribute__((noinline)) static uint32_t decide(uint32_t sum, int count) {
  for (int index = 0; index < count; ++index) {
    if ((sum = scatter(sum)) >> 31) sum += sum / (index | 3);
  }
  return sum;
}

int main(int count, char** arguments) {
  if (count != 3) return 2;
  const int frames = atoi(arguments[1]), work = atoi(arguments[2]) / lanes;
  for (int index = 0; index < cells; ++index) picture[index] = scatter(index);
  FILE* log = fopen("log", "a");
  uint32_t total = 0;
  for (int frame = 0; frame < frames; ++frame) {
    tdsim_iteration();
    char letter = 0;
    if (read(0, &letter, 1) < 0) return 1;
    const int length = work + scatter(scatter(frame) + letter) % (work / 8 + 1);
#ifdef _OPENMP
#pragma omp parallel for reduction(+ : total)
#endif
    for (int lane = 0; lane < lanes; ++lane) {
      const uint32_t start = frame * lanes + lane;
      total += frame % 12 == 0  ? wander(start, 2 * length)
               : frame % 3 == 0 ? decide(start, length)
                                : stream(start, length);
    }
    fprintf(log, "%x\n", total % 16);
    if (frame % 16 == 0) fflush(log);
  }
  printf("%u\n", total);
  return 3;
}
