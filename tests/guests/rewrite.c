/* Writes code, runs it and writes over it, with its data in the same page. */
#include <stdint.h>
#include <stdio.h>
#include <sys/mman.h>

int main(void) {
  uint32_t* code = mmap(NULL, 4096, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  volatile uint32_t* data = code + 512;
  long (*function)(long) = (long (*)(long))(uintptr_t)code;
  long value = 1;
  for (uint32_t round = 0; round < 60; ++round) {
    code[0] = 0x00050513 | round << 20;            /* addi a0, a0, round */
    code[1] = round % 2 ? 0x00151513 : 0x05554513; /* slli a0, a0, 1 or xori a0, a0, 0x55 */
    code[2] = 0x00008067;                          /* ret */
    __asm__ volatile("fence.i" ::: "memory");
    for (int call = 0; call < 40; ++call) {
      value = function(value) % 100003;
      data[call] += (uint32_t)value;
    }
  }
  printf("%ld %u\n", value, data[7]);
  return 0;
}
