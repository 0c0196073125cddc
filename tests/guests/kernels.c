/* Two small functions for variants to replace. visits.c calls them. */

long bias = 3;

__attribute__((noinline)) long biased(long value) { return value + bias; }

void scale(long* values, long count, long factor) {
  for (long index = 0; index < count; ++index) values[index] = biased(values[index] * factor) & 0xffff;
}

/* long total(const long* values, long count), in 5 * count + 3 instructions. */
__asm__(
    "  .text\n"
    "  .globl total, total_loop, total_done\n"
    "  .type total, @function\n"
    "total:\n"
    "  mv a2, a0\n"
    "  li a0, 0\n"
    "total_loop:\n"
    "  ld t0, 0(a2)\n"
    "  add a0, a0, t0\n"
    "  addi a2, a2, 8\n"
    "  addi a1, a1, -1\n"
    "  bnez a1, total_loop\n"
    "total_done:\n"
    "  ret\n"
    "  .size total, . - total\n");
