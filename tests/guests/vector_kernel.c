/* What Linux does for RVA23 and qemu does not: vector state in signal frames, precise faults, and pointer masking. Each
   line says 1 if the kernel's documentation or the manual is met. */
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "vector.h"

/* From arch/riscv/include/uapi/asm/sigcontext.h. The header is the last eight bytes of the floating-point state. */
struct SavedVectors {
  uint32_t magic, size;
  uint64_t vstart, vl, vtype, vcsr, vlenb;
  uint8_t* registers;
};

static char* guard;
static volatile struct SavedVectors seen;
static volatile uint8_t seen_v8;
static void* volatile fault_address;

static void look(int number, siginfo_t* info, void* context) {
  struct SavedVectors* saved = (struct SavedVectors*)((char*)context + sizeof(ucontext_t) - 8);
  seen.magic = saved->magic;
  if (saved->magic == 0) return;
  seen = *saved;
  seen_v8 = saved->registers[8 * saved->vlenb];
  saved->registers[9 * saved->vlenb] = 77;
  SET("e8, m8, ta, ma", -1);
  V("vmv.v.i v8, 0; csrwi vxrm, 0");
  if (number != SIGSEGV) return;
  fault_address = info->si_addr;
  mprotect(guard, 4096, PROT_READ | PROT_WRITE);
}

static uint8_t first_of_v8_or_v9(int nine) {
  uint64_t value;
  if (nine)
    V("vmv.x.s %0, v9", : "=r"(value));
  else
    V("vmv.x.s %0, v8", : "=r"(value));
  return value;
}

static void signals(void) {
  raise(SIGUSR1);
  printf("no record before the first use: %d\n", seen.magic == 0);
  size_t vlenb, vl, vxrm;
  V("csrr %0, vlenb", : "=r"(vlenb));
  SET("e8, m2, tu, mu", 5);
  V("vmv.v.i v8, 11; csrwi vxrm, 2");
  raise(SIGUSR1);
  V("csrr %0, vl; csrr %1, vxrm", : "=r"(vl), "=r"(vxrm));
  const uint8_t v8 = first_of_v8_or_v9(0), v9 = first_of_v8_or_v9(1);
  printf("record: %d\n", seen.magic == 0x53465457 && seen.size == 56 + 32 * vlenb && seen.vl == 5 && seen.vtype == 1 &&
                             seen.vcsr == 4 && seen.vlenb == vlenb && seen_v8 == 11);
  printf("restored: %d\n", vl == 5 && vxrm == 2 && v8 == 11 && v9 == 77);
  printf("room: %d\n", getauxval(51) >= 1088 + 56 + 32 * vlenb);
}

static void faults(void) {
  char* pages = mmap(NULL, 8192, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  guard = pages + 4096;
  int met = 1;
  /* The later rounds run translated code. */
  for (int round = 0; round < 30; ++round) {
    memset(guard - 64, 0, 128);
    mprotect(guard, 4096, PROT_NONE);
    SET("e32, m4, tu, mu", 16);
    VIN("vid.v v8; vadd.vi v8, v8, 1; vse32.v v8, (%0)", "r"(guard - 40));
    const uint32_t* words = (const uint32_t*)(guard - 40);
    met &= seen.vstart == 10 && fault_address == guard && words[0] == 1 && words[9] == 10 && words[15] != 0;

    mprotect(guard, 4096, PROT_NONE);
    SET("e32, m4, tu, mu", 16);
    VIN("vmv.v.i v8, 0; vle32.v v8, (%0)", "r"(guard - 40));
    met &= seen.vstart == 10 && seen_v8 == 1;
  }
  printf("precise faults: %d\n", met);
}

static void* keep_value(void* value) {
  uint64_t kept = 1;
  SET("e64, m1, tu, mu", 1);
  VIN("vmv.s.x v20, %0", "r"(value));
  for (int round = 0; round < 200; ++round) {
    uint64_t read;
    sched_yield();
    V("vmv.x.s %0, v20", : "=r"(read));
    kept &= read == (uint64_t)value;
  }
  return (void*)kept;
}

static void pointer_masking(void) {
  enum { set = 55, get = 56 };
  static char text[16] = "tagged\n";
  volatile char* tagged = (char*)((uint64_t)text | 0x55UL << 57);
  printf("a short tag is rounded up: %d\n", prctl(set, 1UL << 24, 0, 0, 0) == 0 && prctl(get, 0, 0, 0, 0) == 7 << 24);
  uint64_t first;
  SET("e8, m1, ta, ma", 4);
  V("vle8.v v1, (%1); vmv.x.s %0, v1", : "=r"(first) : "r"(tagged) : "memory");
  tagged[1] = 'A';
  printf("tags are ignored: %d\n", first == 't' && tagged[2] == 'g' && text[1] == 'A');
  int ends[2];
  const int is_refused = pipe(ends) == 0 && write(ends[1], (char*)tagged, 4) < 0;
  printf("the kernel takes them if asked: %d\n",
         is_refused && prctl(set, 7UL << 24 | 1, 0, 0, 0) == 0 && write(ends[1], (char*)tagged, 4) == 4);
  printf("a long tag is refused: %d\n", prctl(set, 17UL << 24, 0, 0, 0) < 0);
}

int main(void) {
  const struct sigaction action = {.sa_sigaction = look, .sa_flags = SA_SIGINFO};
  sigaction(SIGUSR1, &action, NULL);
  sigaction(SIGSEGV, &action, NULL);
  signals();
  faults();
  pthread_t thread;
  void* theirs;
  pthread_create(&thread, NULL, keep_value, (void*)1234);
  const void* own = keep_value((void*)5678);
  pthread_join(thread, &theirs);
  printf("each thread has its own: %d\n", own != NULL && theirs != NULL);
  pointer_masking();
  printf("hwcap: %d\n", getauxval(AT_HWCAP) == 0x20112d);
  return 0;
}
