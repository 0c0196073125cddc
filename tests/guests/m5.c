/* Calls gem5's operations: m5 [NUMBER]. Without a number it dumps its statistics three times. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "tdsim/roi.h"

/* 2 * rounds instructions, after one that sets the counter. */
#define COUNT_DOWN(rounds) __asm__ volatile("li t0, " #rounds "; 1: addi t0, t0, -1; bnez t0, 1b" ::: "t0")

static long perform(unsigned number) {
  unsigned* code = mmap(NULL, 4096, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  code[0] = number << 25 | 0x7b;
  code[1] = 0x00008067; /* ret */
  __asm__ volatile("fence.i" ::: "memory");
  return ((long (*)(long, long, long, long, long, long))(void*)code)(0, number == 0x22 ? 9 : 0, 3, 4, 5, 6);
}

int main(int count, char** arguments) {
  if (count > 1) return printf("gave %ld\n", perform(strtoul(arguments[1], NULL, 0))), 3;
  TDSIM_MARKER(0x40); /* Reset. */
  COUNT_DOWN(1000);
  TDSIM_MARKER(0x41); /* Dump. */
  COUNT_DOWN(2000);
  TDSIM_MARKER(0x42); /* Dump and reset. */
  COUNT_DOWN(500);
  TDSIM_MARKER(0x41);
  puts("done");
}
