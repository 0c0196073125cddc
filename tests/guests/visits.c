/* Calls the functions of kernels.c, with other work between. Usage: visits ROUNDS COUNT, where 4 divides COUNT. */
#include <stdio.h>
#include <stdlib.h>

void scale(long* values, long count, long factor);
long total(const long* values, long count);

long values[1 << 14];

static unsigned churn(unsigned state) {
  static unsigned table[1 << 13];
  for (int step = 0; step < 400; ++step) {
    state = state * 1664525 + 1013904223;
    if (state >> 31) state += table[state >> 8 & 0x1fff]++;
  }
  return state;
}

int main(int count, char** arguments) {
  if (count != 3) return 2;
  const long rounds = atol(arguments[1]);
  const long length = atol(arguments[2]);
  FILE* sums = fopen("sums", "w");
  unsigned state = 1;
  for (long round = 0; round < rounds; ++round) {
    state = churn(state);
    values[state % length] = round;
    scale(values, length, 5);
    const long sum = total(values, length);
    if (round % 100 == 0) fprintf(sums, "%ld\n", sum);
    state += sum;
  }
  printf("%u\n", state);
  return 0;
}
