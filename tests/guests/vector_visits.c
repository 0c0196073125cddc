/* Calls a function that takes and returns a vector in v8, and may leave anything in v9. Variants replace it. */
#include <stdint.h>
#include <stdio.h>

#include "vector.h"

__asm__(
    ".text; .globl triple; .type triple, @function\n"
    "triple: .option push; .option arch, +v; vadd.vv v9, v8, v8; vadd.vv v8, v8, v9; .option pop; ret\n"
    ".size triple, . - triple");

int main(void) {
  uint32_t values[4] = {1, 2, 3, 4};
  for (int round = 0; round < 5; ++round) {
    SET("e32, m1, ta, ma", 4);
    V("vle32.v v8, (%0); call triple; vid.v v9; vadd.vv v8, v8, v9; vse32.v v8, (%0)",
      :
      : "r"(values)
      : "memory", "ra");
  }
  printf("%u %u\n", values[0], values[3]);
  return 0;
}
