/* Runs different code at the same addresses: libraries that come and go, and code made through a second mapping. */
#include <dlfcn.h>
#include <stdint.h>
#include <string.h>
#include <sys/cachectl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "show.h"

typedef long Function(long);

static long call_often(Function* function, long value) {
  for (int call = 0; call < 20; ++call) value = function(value) % 100003;
  return value;
}

static void emit(uint32_t* code, uint32_t number) {
  code[0] = 0x00050513 | number << 20; /* addi a0, a0, number */
  code[1] = 0x00008067;                /* ret */
}

int main(int count, char** arguments) {
  long value = count;
  for (int round = 0; round < 4; ++round) {
    char path[4096];
    snprintf(path, sizeof path, "%s_%d.so", arguments[0], round % 2 ? 3 : 5);
    void* library = dlopen(path, RTLD_NOW);
    SHOW(value = call_often((Function*)dlsym(library, "work"), value));
    SHOW(dlclose(library));
  }

  uint32_t* code = mmap(NULL, page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  for (uint32_t round = 1; round < 6; ++round) {
    mprotect(code, page, PROT_READ | PROT_WRITE);
    emit(code, round);
    mprotect(code, page, PROT_READ | PROT_EXEC);
    __riscv_flush_icache(code, code + 2, 0);
    SHOW(value = call_often((Function*)code, value));
  }
  return 0;
}
