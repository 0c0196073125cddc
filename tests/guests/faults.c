/* Checks that a fault is precise: all before it has happened, nothing after it has, and a handler can go on. */
#include <setjmp.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <ucontext.h>

#include "show.h"

static sigjmp_buf escape;
static char* area;
static char* volatile address;
static volatile long seen, code;

static void handle(int number, void (*handler)(int, siginfo_t*, void*), int flags) {
  const struct sigaction action = {.sa_sigaction = handler, .sa_flags = SA_SIGINFO | flags};
  sigaction(number, &action, NULL);
}

/* Plays the part of the load, which gets 1000 more than t0 had. */
static void emulate(int number, siginfo_t* info, void* context) {
  mcontext_t* registers = &((ucontext_t*)context)->uc_mcontext;
  address = info->si_addr;
  code = number * 100 + info->si_code;
  seen = registers->__gregs[5];
  registers->__gregs[6] = 1000 + seen;
  registers->__gregs[REG_PC] += 4;
}

static void resume(void) {
  handle(SIGSEGV, emulate, 0);
  long sum = 0;
  for (int round = 0; round < 200; ++round) {
    // Mostly the address is good, so the loop is hot and well predicted when it is not.
    char* from = round % 41 == 40 ? area + page - round % 3 : area;
    long result;
    __asm__ volatile(
        ".option push; .option norvc\n"
        "addi t0, %2, 1; ld t1, 0(%1); addi t0, t0, 1; add %0, t0, t1\n"
        ".option pop"
        : "=r"(result)
        : "r"(from), "r"((long)round)
        : "t0", "t1", "memory");
    sum += result;
    if (from != area) printf("%ld %ld %ld\n", seen, code, (long)(address - area));
  }
  SHOW(sum);
}

static void leave(int number, siginfo_t* info, void* context) {
  (void)context;
  stack_t stack;
  sigaltstack(NULL, &stack);
  seen = stack.ss_flags;
  address = info->si_addr;
  siglongjmp(escape, number);
}

static long recurse(volatile char* above) {
  volatile char frame[1 << 15];
  frame[0] = *above;
  return above == NULL ? 0 : recurse(frame) + frame[0];
}

static void overflow(void) {
  const stack_t stack = {.ss_sp = malloc(1 << 16), .ss_size = 1 << 16};
  SHOW(sigaltstack(&stack, NULL));
  handle(SIGSEGV, leave, SA_ONSTACK);
  char start = 0;
  if (sigsetjmp(escape, 1) == 0) recurse(&start);
  printf("overflow at %ld MiB, flags %ld\n", (long)(&start - address + (1 << 19)) >> 20, seen);
}

static void others(void) {
  handle(SIGTRAP, leave, 0);
  handle(SIGBUS, leave, 0);
  int number = sigsetjmp(escape, 1);
  if (number == 0) __asm__ volatile("ebreak");
  SHOW(number);
  if ((number = sigsetjmp(escape, 1)) == 0) *(volatile long*)(area + page - 4) = -1;
  printf("%d at %ld, first half %d\n", number, (long)(address - area), area[page - 1]);
  if ((number = sigsetjmp(escape, 1)) == 0) ((void (*)(void))area)();
  printf("%d at %ld\n", number, (long)(address - area));
}

/* The branch is hard to predict, and the pointer is bad whenever it is not taken. */
static void wrong_path(void) {
  unsigned long state = 1;
  for (int round = 0; round < 400; ++round) {
    state = state * 6364136223846793005UL + 1442695040888963407UL;
    const unsigned long is_good = state / 7 >> 40 & 1;
    volatile char* pointer = area + page - is_good * page;
    if (is_good) *pointer += 1;
  }
  SHOW(area[0]);
}

int main(void) {
  area = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  mprotect(area + page, page, PROT_NONE);
  wrong_path();
  resume();
  overflow();
  others();
  return 0;
}
