/* Has a function that the compiler clones, and symbols that only this file sees. Variants replace them. */
#include <stdio.h>

static long weights[64];
static long calls;

__attribute__((noinline)) static long weigh(long index) { return weights[index & 63] + calls; }

/* Its callers give one constant, so it exists only as a clone. */
__attribute__((noinline)) static long fold(const long* values, long count) {
  long sum = 0;
  for (long index = 0; index < count; ++index) sum = sum * 3 + values[index];
  return sum;
}

__attribute__((noipa)) static long step(long value) {
  ++calls;
  return value * 5 + weigh(value);
}

int main(void) {
  long value = 1;
  for (int round = 0; round < 3000; ++round) value = weights[round & 63] = step(value) + fold(weights, 64) % 7;
  printf("%ld\n", value);
}
