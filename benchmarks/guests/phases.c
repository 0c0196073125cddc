/* A steady phase that fits the caches, and a rare one that waits for memory: phases KIND STEPS [SEED].
 * About one step in 300 has the rare phase too. With OpenMP, each step is a task. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { large = 1 << 23, small = 1 << 10 };
static volatile uint64_t heap[large];
static volatile uint64_t copy[large];

static uint64_t mix(uint64_t value) {
  value = (value ^ value >> 31) * 0x9e3779b97f4a7c15;
  return value ^ value >> 29;
}

static uint64_t smooth(uint64_t state) {
  double sum = state & 255;
  for (int round = 0; round < 5; ++round) {
    for (int index = 1; index < small - 1; ++index)
      sum += 0.25 * (double)(heap[index - 1] + 2 * heap[index] + heap[index + 1]);
  }
  return sum;
}

/* Each load waits for the one before. */
__attribute__((noinline)) static uint64_t chase(uint64_t state, uint64_t words, int count) {
  for (int index = 0; index < count; ++index) state = mix(state + 1 + heap[state & (words - 1)]);
  return state;
}

static uint64_t branch(uint64_t state) {
  uint64_t sum = 0;
  for (int index = 0; index < 4000; ++index) {
    state = mix(state + 1);
    if (state & 3) sum += heap[state >> 54];
  }
  return sum + state;
}

static uint64_t sweep(uint64_t state) {
  const uint64_t first = state % (large / 2);
  for (uint64_t index = first; index < first + (1 << 19); index += 8) copy[index] = heap[index];
  return state;
}

static uint64_t scatter(uint64_t state) {
  for (int index = 0; index < 30000; ++index) copy[(state = mix(state + 1)) % large] = 0;
  return state;
}

static uint64_t walk_columns(uint64_t state) {
  for (int column = 0; column < 10; ++column) {
    for (int row = 0; row < 2048; ++row) state += heap[row * 4096 + (state + 8 * column) % 4096];
  }
  return state;
}

static const char* const kinds[] = {"chase", "lookup", "sweep", "scatter", "columns", "drift"};
enum { kind_count = sizeof kinds / sizeof *kinds };

static uint64_t run_step(int kind, uint64_t state, int is_rare, int is_late) {
  switch (kind) {
    case 0: return smooth(state) + (is_rare ? chase(state, large, 20000) : 0);
    case 1: return chase(state, is_rare ? large : small, 6000); /* Both phases run the same code. */
    case 2: return branch(state) + (is_rare ? sweep(state) : 0);
    case 3: return smooth(state) + (is_rare ? scatter(state) : 0);
    case 4: return branch(state) + (is_rare ? walk_columns(state) : 0);
    default: return chase(state, is_late ? 32 * small : small, 5000) + (is_rare ? chase(state, large, 3000) : 0);
  }
}

int main(int count, char** arguments) {
  int kind = 0;
  while (count > 2 && kind < kind_count && strcmp(arguments[1], kinds[kind]) != 0) ++kind;
  if (count < 3 || kind == kind_count) return fputs("usage: phases KIND STEPS [SEED]\n", stderr), 2;
  const int steps = atoi(arguments[2]);
  const uint64_t seed = mix(count > 3 ? strtoull(arguments[3], NULL, 0) + 1 : 1);
  uint64_t* results = calloc(steps, sizeof *results);
#ifdef _OPENMP
#pragma omp parallel
#pragma omp single
#endif
  for (int step = 0; step < steps; ++step) {
#ifdef _OPENMP
#pragma omp task
#endif
    results[step] =
        run_step(kind, mix(seed + step), (uint64_t)step % 300 == mix(seed ^ step / 300) % 300, 3 * step > 2 * steps);
  }
  uint64_t sum = 0;
  for (int step = 0; step < steps; ++step) sum += results[step];
  printf("%lx\n", (unsigned long)sum);
}
